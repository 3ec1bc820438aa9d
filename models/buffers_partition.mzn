% Buffer preparation as set partitioning.
%
% A load is a set of one product's buffers that one vessel of a given size can make in a cycle.
% Fill levels, materials, utilisation and the timetable were settled when the loads were listed.
% Choose loads so that each buffer is made once, and buy the vessels for the busiest product.

include "buffers_fleet.mzn";

int: n_loads;
set of int: LOAD = 1..n_loads;  % the most promising first
array[BUFFER] of set of LOAD: loads_with;
array[PRODUCT, SIZE] of set of LOAD: loads_on;
array[LOAD] of int: load_wait;  % the least with which its preparations do not overlap

% From a linear relaxation: the waits exceed least_wait by the chosen loads' regrets, or more.
int: least_wait;
array[LOAD] of int: regret;

% MIP solvers do better without the variables that guide the search.
bool: guided;

array[LOAD] of var bool: chosen :: add_to_output;

constraint :: "each buffer is made once"
  forall(b in BUFFER)(sum(l in loads_with[b])(chosen[l]) = 1);

constraint :: "products share the vessels"
  forall(p in PRODUCT, s in SIZE)(sum(l in loads_on[p, s])(chosen[l]) <= vessels[s]);

constraint wait = sum(l in LOAD)(load_wait[l] * chosen[l]);

constraint :: "regrets add up"
  redundant_constraint(guided -> least_wait + sum(l in LOAD)(regret[l] * chosen[l]) <= wait);

function var int: load_of(BUFFER: b) =
  let {
    var loads_with[b]: load;
    constraint forall(l in loads_with[b])(chosen[l] <-> load = l);
  } in load;

array[int] of var int: load = if guided then [load_of(b) | b in BUFFER] else [] endif;
ann: place_hardest = int_search(load, first_fail, indomain_min);

solve :: seq_search([buy_few, place_hardest]) minimize total;
