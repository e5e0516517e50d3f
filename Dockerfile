# One image for the operators and the coordinator. It holds no scenario and no token.
#
#   BASE_IMAGE  any image with Python 3.11 or later and its venv module
#   WHEELS      a folder in the build context; if it holds wheels, no package index is used
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS base
ENV PATH=/opt/gridlane/bin:$PATH \
    HOME=/tmp \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/var/cache/gridlane/kernels \
    NUMBA_CPU_NAME=generic \
    NUMBA_CPU_FEATURES=""


FROM base AS build
LABEL gridlane.stage=build
ARG WHEELS=docker/wheels
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_FIND_LINKS=/wheels
WORKDIR /source
COPY ${WHEELS} /wheels

# The dependencies come first, so that a change to the source does not install them again.
COPY pyproject.toml constraints.txt ./
RUN python3 -m venv /opt/gridlane \
 && python -c "import tomllib; own = tomllib.load(open('pyproject.toml', 'rb'))['project']; print(*own['dependencies'], *own['optional-dependencies']['feeders'], sep='\n')" > requirements.txt \
 && if ls /wheels/*.whl > /dev/null 2>&1; then pip config --site set global.no-index true; fi \
 && pip install --constraint constraints.txt --requirement requirements.txt

COPY README.md LICENSE ./
COPY shared shared
COPY services services
COPY coordinator coordinator
COPY app app

# Numba trusts its cache only if the sources' times are unchanged, and image layers keep whole seconds.
# The bundled examples are left out, or every container could read both sides' files.
RUN pip install --no-deps --no-compile . \
 && cd /opt/gridlane/lib/python3*/site-packages \
 && find gridlane* -exec touch -d "@$(date +%s)" {} + \
 && python -m compileall -q gridlane* \
 && python -c "from gridlane_itso.assignment.warmup import load_all_kernels; load_all_kernels()" \
 && rm -r gridlane/examples \
 && chmod -R a+rwX /var/cache/gridlane
COPY docker/*.py docker/*.sh /opt/gridlane/docker/
# A copy of the source that came through Windows may have its line ends.
RUN sed -i 's/\r$//' /opt/gridlane/docker/*.sh && chmod -R a+rX /opt/gridlane/docker


FROM base
COPY --from=build /opt/gridlane /opt/gridlane
COPY --from=build /var/cache/gridlane /var/cache/gridlane
# A new volume takes the mode of its mount point, which lets any user fill these.
RUN mkdir -p -m 777 /results /tokens/coordinator \
 && for service in itso dso ipso itso-day ipso-day itso-town dso-town ipso-town \
      $(seq -f itso-%g 2 250) $(seq -f dso-%g 2 250); do \
      echo /stage/$service /tokens/$service; \
    done | xargs mkdir -p -m 777
USER 10001:10001
WORKDIR /results
CMD ["gridlane", "--help"]
