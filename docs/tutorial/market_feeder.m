function mpc = market_feeder
% A made-up feeder: a 110/20 kV transformer, one cable through the town, and a long one out to the farms.
mpc.version = '2';
mpc.baseMVA = 10;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1.03	0	110	1	1.05	0.95;
	2	1	0	0	0	0	1	1	0	20	1	1.05	0.95;
	3	1	5	1.2	0	0	1	1	0	20	1	1.05	0.95;
	4	1	4	0.9	0	0	1	1	0	20	1	1.05	0.95;
	5	1	3	0.7	0	0	1	1	0	20	1	1.05	0.95;
	6	1	1.5	0.3	0	0	1	1	0	20	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	30	-30	1.03	10	1	30	0;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.003	0.05	0	16	0	0	1	0	1	-360	360;
	2	3	0.010	0.008	0	14	0	0	0	0	1	-360	360;
	3	4	0.020	0.012	0	7	0	0	0	0	1	-360	360;
	2	5	0.040	0.020	0	7	0	0	0	0	1	-360	360;
	5	6	0.120	0.050	0	4	0	0	0	0	1	-360	360;
];

mpc.bus_name = {'Substation'; 'Busbar'; 'Old town'; 'New estate'; 'Sawmill'; 'Farms'};
