function mpc = valley_grid
% A made-up grid: cheap power at the harbour, and a weak line up the valley.
mpc.version = '2';
mpc.baseMVA = 100;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	30	0	0	0	1	1	0	110	1	1.1	0.9;
	2	1	10	0	0	0	1	1	0	110	1	1.1	0.9;
	3	1	45	0	0	0	1	1	0	110	1	1.1	0.9;
	4	2	20	0	0	0	1	1	0	110	1	1.1	0.9;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	0	0	1	100	1	160	0;
	4	0	0	0	0	1	100	1	70	0;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0	0.08	0	100	0	0	0	0	1	-360	360;
	2	3	0	0.08	0	50	0	0	0	0	1	-360	360;
	3	4	0	0.10	0	60	0	0	0	0	1	-360	360;
];

%	model	startup	shutdown	n	c2	c1	c0
mpc.gencost = [
	2	0	0	3	0.05	25	0;
	2	0	0	3	0.80	60	0;
];
