function mpc = feeder
% A 33/11 kV transformer, and two cables that leave it: through the centre, and up to the hill.
mpc.version = '2';
mpc.baseMVA = 10;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [
	1	3	0	0	0	0	1	1.03	0	33	1	1.05	0.95;
	2	1	0	0	0	0	1	1	0	11	1	1.05	0.95;
	3	1	1.1	0.3	0	0	1	1	0	11	1	1.05	0.95;
	4	1	0.9	0.2	0	0	1	1	0	11	1	1.05	0.95;
	5	1	0.7	0.2	0	0	1	1	0	11	1	1.05	0.95;
	6	1	0.6	0.1	0	0	1	1	0	11	1	1.05	0.95;
	7	1	0.8	0.2	0	0	1	1	0	11	1	1.05	0.95;
];

%	bus	Pg	Qg	Qmax	Qmin	Vg	mBase	status	Pmax	Pmin
mpc.gen = [
	1	0	0	10	-10	1.03	10	1	10	0;
];

%	from	to	r	x	b	rateA	rateB	rateC	ratio	angle	status	angmin	angmax
mpc.branch = [
	1	2	0.01	0.12	0	5	0	0	1	0	1	-360	360;
	2	3	0.03	0.02	0	5	0	0	0	0	1	-360	360;
	3	4	0.05	0.03	0	3.5	0	0	0	0	1	-360	360;
	2	5	0.04	0.02	0	5	0	0	0	0	1	-360	360;
	5	6	0.08	0.04	0	3.5	0	0	0	0	1	-360	360;
	6	7	0.12	0.05	0	3.5	0	0	0	0	1	-360	360;
];

mpc.bus_name = {'Substation'; 'Busbar'; 'Centre'; 'Riverside'; 'Works'; 'School'; 'Hill'};
