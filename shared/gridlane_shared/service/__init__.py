"""The HTTP service that both operators run.

A request passes the `gate`, reaches a route of `app` or `owner`, and is answered from `runs` by one of the
`solves`. Whatever goes wrong on the way leaves as one of the `problems`.
"""
