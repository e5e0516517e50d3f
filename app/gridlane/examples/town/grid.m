function mpc = grid
% The region (1), the town's substation (2) and the bypass (3). Bus 2's load includes the feeder's own.
mpc.version = '2';
mpc.baseMVA = 10;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1	0	33	1	1.1	0.9;
	2	1	7	0	0	0	1	1	0	33	1	1.1	0.9;
	3	2	3	0	0	0	1	1	0	33	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	0	0	1	10	1	20	0;
	3	0	0	0	0	1	10	1	6	0;
	3	0	0	0	0	1	10	1	4	0;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0	0.04	0	12	0	0	0	0	1	-360	360;
	1	3	0	0.06	0	8	0	0	0	0	1	-360	360;
	2	3	0	0.03	0	8	0	0	0	0	1	-360	360;
];

%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	0	0	3	4	10	0;
	2	0	0	3	8	85	0;
	2	0	0	3	0	0	0;
];
