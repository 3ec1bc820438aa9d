% What the two buffer models share: the vessels to buy, their limits, and the objectives.
%
% The including model ties `vessels` to the buffers, and defines `wait`: the sum of all hold
% times beyond their least. Every figure is a whole number of ticks.

int: n_buffers;
int: n_sizes;
int: n_products;
set of int: BUFFER = 1..n_buffers;
set of int: SIZE = 1..n_sizes;
set of int: PRODUCT = 1..n_products;

array[SIZE] of int: size_cost;
array[SIZE] of int: size_volume;
array[SIZE] of int: most;  % vessels of the size that can be of use
int: max_vessels;
int: max_types;

% Some buffers suit only the sizes in need_sizes[n], and take need_vessels[n] vessels of them.
int: n_needs;
set of int: NEED = 1..n_needs;
array[NEED] of set of SIZE: need_sizes;
array[NEED] of int: need_vessels;

% The objective to minimise; 0 accepts any design. Earlier objectives are held by their limits.
int: COST = 1;
int: VOLUME = 2;
int: HOLD = 3;
0..HOLD: goal;
array[COST..HOLD] of int: limit;

% Only for the output, which is in the user's units.
array[COST..HOLD] of float: tick;
float: least_hold;
array[SIZE] of float: litres;

array[SIZE] of var 0..max_vessels: vessels :: add_to_output;
var 0..limit[COST]: cost = sum(s in SIZE)(size_cost[s] * vessels[s]);
var 0..limit[VOLUME]: volume = sum(s in SIZE)(size_volume[s] * vessels[s]);
var 0..limit[HOLD]: wait :: add_to_output;
var int: total = if goal = 0 then 0 else [cost, volume, wait][goal] endif;

constraint :: "the fleet is within its limits"
  forall(s in SIZE)(vessels[s] <= most[s])
  /\ sum(vessels) <= max_vessels
  /\ sum(s in SIZE)(vessels[s] > 0) <= max_types;

constraint :: "the fleet meets its needs"
  redundant_constraint(forall(n in NEED)(sum(s in need_sizes[n])(vessels[s]) >= need_vessels[n]));

% The dearest decisions first.
ann: buy_few = int_search(reverse(vessels), input_order, indomain_min);

output [
  "\(vessels[s]) of \(litres[s]) L\n" | s in SIZE where fix(vessels[s]) > 0
] ++ [
  let {
    int: ticks = fix(total);
    float: value = tick[goal] * ticks + if goal = HOLD then least_hold else 0.0 endif;
  } in ["cost", "volume", "hold"][goal] ++ " = " ++ show_float(1, 6, value) ++ " (\(ticks) ticks)\n"
  | asked in [goal] where asked > 0
];
