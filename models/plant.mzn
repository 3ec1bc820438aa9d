% A batch plant whose plans survive contamination: any `losses` cultures or backups may be lost, and
% switching to backups then delays at most `move_limit` tasks. That is an (a,b) super-solution
% (Hebrard, Hnich and Walsh). Numbers in brackets are those of the constraints in Adamo, Ghiani,
% Grieco and Guerriero, "Robust batch process scheduling in pharmaceutical industries", with b = 0.
%
% `robustsched solve PLANT --export-model DIR` writes the data, and the output is a plan file. One
% run optimises one objective: lateness, or with -D "best_lateness = 13" the next, and so on.

include "alternative.mzn";
include "cumulative.mzn";
include "disjunctive_strict_opt.mzn";
include "plant_output.mzn";

% ------------------------------------------------------------------------------------- The plant

enum PRODUCT; enum TASK; enum ORDER; enum UNIT; enum POOL; enum RESOURCE;
enum SIDE = {START, END};
int: horizon;
set of int: TIME = 0..horizon + max([0] ++ decontamination);
int: no_limit = max(TIME); int: once = 0; int: anything = 0;  % words for the data

array[POOL] of set of UNIT: pool_units;
array[UNIT] of int: initial_product; array[UNIT] of int: decontamination;
array[RESOURCE] of int: base_capacity;
array[PRODUCT] of set of TASK: cultures; array[PRODUCT] of TASK: harvest_task;
array[ORDER] of PRODUCT: product_of;
array[ORDER] of int: due_time; array[ORDER] of int: weight; array[ORDER] of int: release_time;
array[ORDER] of int: earliest_harvest; array[ORDER] of int: latest_harvest;
int: losses; int: move_limit; int: required_backups;

% Tables. Of changeovers, and of shifts, the last row that applies wins.
enum STEP = {step_product, step_task, step_duration};
enum NEED = {need_product, need_task, need_pool, need_until};
enum LINK = {link_product, link_from, link_side, link_to, link_min, link_max};
enum WINDOW = {window_product, window_task, window_side, window_from, window_to, window_every};
enum DEMAND = {demand_product, demand_task, demand_resource, demand_amount};
enum DOWN = {down_unit, down_from, down_to, down_every};
enum SHIFT = {shift_resource, shift_from, shift_to, shift_every, shift_capacity};
enum CHANGE = {change_unit, change_from, change_to, change_time};
array[int, STEP] of int: steps; array[int, NEED] of int: needs; array[int, LINK] of int: links;
array[int, WINDOW] of int: windows; array[int, DEMAND] of int: demands;
array[int, DOWN] of int: downtimes; array[int, SHIFT] of int: shifts;
array[int, CHANGE] of int: changeovers;

function set of int: rows(array[int, int] of int: entries, int: owner) =
  {i | i in index_set_1of2(entries) where entries[i, 1] = owner};
function int: last_of(array[int] of int: values) = values[length(values)];
function set of int: repeated(int: first, int: last, int: every) = if every = once then first..last
  else {n | n in max(first, -1)..max(TIME) where (n - first) mod every <= last - first} endif;

array[ORDER] of set of TASK: recipe =
  [{to_enum(TASK, steps[i, step_task]) | i in rows(steps, product_of[o])} | o in ORDER];
function int: duration(ORDER: o, int: t) =
  sum(i in rows(steps, product_of[o]) where steps[i, step_task] = t)(steps[i, step_duration]);

% --------------------------------------------------------------------------------- Tasks in time

% Switch s puts backup number rank[s] in the place of the culture lost[s]. Case 0 is no loss.
array[int] of TASK: lost = [t | t in array_union(cultures), k in 1..losses];
array[int] of int: rank = [k | t in array_union(cultures), k in 1..losses];
set of int: SWITCH = 1..length(lost); set of int: CASE = 0..length(lost);
array[ORDER] of set of int: switches =
  [{s | s in SWITCH where lost[s] in cultures[product_of[o]]} | o in ORDER];
array[ORDER] of set of int: cases = [{0} union switches[o] | o in ORDER];
test replaces(ORDER: o, int: s, int: t) = if s in switches[o] then lost[s] = t else false endif;
test may_delay(ORDER: o, int: s, int: t) =
  move_limit > 0 /\ s in switches[o] /\ t in recipe[o] diff cultures[product_of[o]];

array[ORDER, TASK] of var TIME: start;
array[ORDER, SWITCH] of var bool: grown;  % only backups are optional [13]
% The starts in each case. There the lost culture's start is its backup's.
array[ORDER, CASE, TASK] of var TIME: start_in = array3d(ORDER, CASE, TASK, [
  if replaces(o, s, t) \/ may_delay(o, s, t) then let { var TIME: own } in own
  else start[o, t] endif | o in ORDER, s in CASE, t in TASK]);
function var int: at(ORDER: o, int: s, int: t, int: side) =  % [11, 12]
  start_in[o, s, to_enum(TASK, t)] + if side = END then duration(o, t) else 0 endif;
function var int: end(ORDER: o, TASK: t) = at(o, 0, t, END);
function var bool: happens(ORDER: o, int: s) = if s = 0 then true else grown[o, s] endif;

% A lag holds in each case. Two switches in one order give each task the later of its two times,
% so neither may push a task past the other's backup.
predicate precedes(ORDER: o, int: t1, int: side1, int: lag, int: t2, int: side2) =
  forall(s1, s2 in cases[o] where s1 = s2 \/
         losses > 1 /\ s1 > 0 /\ replaces(o, s2, t2) /\ not replaces(o, s1, t2))(
    at(o, s1, t1, side1) + lag <= at(o, s2, t2, side2));

constraint :: "each task lies between its order's release and the horizon"
  forall(o in ORDER, t in TASK, s in cases[o])(
    if t in recipe[o] then release_time[o] <= at(o, s, t, START) /\ at(o, s, t, END) <= horizon
    else start[o, t] = 0 endif);

constraint :: "a link has a minimum and a maximum [3, 4, 5]"
  forall(o in ORDER, i in rows(links, product_of[o]))(
    let { int: t1 = links[i, link_from]; int: t2 = links[i, link_to] } in
    precedes(o, t1, links[i, link_side], links[i, link_min], t2, START) /\
    precedes(o, t2, START, -links[i, link_max], t1, links[i, link_side]));

constraint :: "a task starts and ends in its windows [9, 10]"
  forall(o in ORDER, t in recipe[o], side in SIDE)(
    let { array[int] of set of int: allowed = [
      repeated(windows[i, window_from], windows[i, window_to], windows[i, window_every])
      | i in rows(windows, product_of[o])
        where windows[i, window_task] = t /\ windows[i, window_side] = side] } in
    forall(s in cases[o] where length(allowed) > 0)(at(o, s, t, side) in array_union(allowed)));

constraint :: "the harvest ends neither too soon nor too late [6, 19]"
  forall(o in ORDER, s in cases[o])(
    at(o, s, harvest_task[product_of[o]], END) in earliest_harvest[o]..latest_harvest[o]);

% ----------------------------------------------------------------------------------------- Units

% A use is one need of a task, in case 0, or of a backup, in the case of its switch.
test is_use(ORDER: o, int: i, int: s) =
  needs[i, need_product] = product_of[o] /\ (s = 0 \/ replaces(o, s, needs[i, need_task]));
set of int: ROW = index_set_1of2(needs);
array[int] of ORDER: use_order = [o | o in ORDER, i in ROW, s in CASE where is_use(o, i, s)];
array[int] of int: use_row = [i | o in ORDER, i in ROW, s in CASE where is_use(o, i, s)];
array[int] of int: use_case = [s | o in ORDER, i in ROW, s in CASE where is_use(o, i, s)];
set of int: USE = index_set(use_order);
array[USE] of TASK: use_task = [to_enum(TASK, needs[use_row[u], need_task]) | u in USE];
array[USE] of TASK: use_until = [to_enum(TASK, needs[use_row[u], need_until]) | u in USE];
array[USE] of set of UNIT: choices =
  [pool_units[to_enum(POOL, needs[i, need_pool])] | i in use_row];

array[USE] of var UNIT: unit;
array[USE] of var bool: present = [happens(use_order[u], use_case[u]) | u in USE];
array[USE] of var TIME: enters = [at(use_order[u], use_case[u], use_task[u], START) | u in USE];
% It keeps its unit for as long as any switch would need it, and a loss would take to clean up.
array[USE] of var TIME: leaves = [
  let { ORDER: o = use_order[u]; TASK: t = use_task[u]; int: own = use_case[u] } in max(
    [at(o, s, use_until[u], END) | s in cases[o] where s = own \/
       s > 0 /\ not replaces(o, s, t) /\ (own = 0 \/ losses > 1)] ++
    [at(o, own, t, END) + grown[o, s] * decontamination[unit[u]] | s in switches[o]
       where lost[s] = t /\ (s = own \/ own = 0) /\ max(decontamination) > 0]) | u in USE];
array[USE] of var TIME: stays = [present[u] * (leaves[u] - enters[u]) | u in USE];
% An optional interval on each unit that it could take.
array[USE, UNIT] of var opt TIME: enters_on = array2d(USE, UNIT,
  [if r in choices[u] then let { var opt TIME: own } in own else <> endif | u in USE, r in UNIT]);
array[UNIT] of set of USE: users = [{u | u in USE where r in choices[u]} | r in UNIT];

constraint :: "a use takes one unit of its pool [7], and its task is over by then"
  forall(u in USE)(
    alternative(if present[u] then enters[u] else <> endif, stays[u],
                [enters_on[u, r] | r in choices[u]], [stays[u] | r in choices[u]]) /\
    unit[u] in choices[u] /\ (present[u] \/ unit[u] = min(choices[u])) /\
    forall(r in choices[u])(occurs(enters_on[u, r]) = (present[u] /\ unit[u] = r)) /\
    precedes(use_order[u], use_task[u], END, 0, use_until[u], END));

constraint :: "a unit has one use at a time [8], and none in its downtime [14]"
  forall(r in UNIT)(let {
    set of int: down = {n | i in rows(downtimes, r),
      n in repeated(downtimes[i, down_from], downtimes[i, down_to] - 1, downtimes[i, down_every])};
    array[int] of int: stop = [n | n in down where not (n - 1 in down)];
    array[int] of int: resume = [n + 1 | n in down where not (n + 1 in down)];
  } in disjunctive_strict([enters_on[u, r] | u in users[r]] ++ stop,
         [stays[u] | u in users[r]] ++ [resume[k] - stop[k] | k in index_set(stop)]));

function int: changeover(UNIT: r, int: p, USE: v) = last_of([0] ++ [
  changeovers[i, change_time] | i in rows(changeovers, r)
  where changeovers[i, change_from] in {p, anything} /\
        changeovers[i, change_to] in {product_of[use_order[v]], anything}]);
predicate before(UNIT: r, USE: u, USE: v) =
  leaves[u] + changeover(r, product_of[use_order[u]], v) <= enters[v];

constraint :: "changeovers part the uses of a unit, from its initial product on [15 to 18]"
  forall(r in UNIT where card(rows(changeovers, r)) > 0, u in users[r])(
    occurs(enters_on[u, r]) ->
      (initial_product[r] = anything \/ changeover(r, initial_product[r], u) <= enters[u]) /\
      forall(v in users[r] where u < v)(
        occurs(enters_on[v, r]) -> before(r, u, v) \/ before(r, v, u)));

% ------------------------------------------------------------------------------------- Resources

% A load is a demand of a task, of a backup, or of the time by which a switch would delay a task.
test is_load(ORDER: o, int: i, int: s) = let { int: t = demands[i, demand_task] } in
  demands[i, demand_product] = product_of[o] /\ (s = 0 \/ replaces(o, s, t) \/ may_delay(o, s, t));
function var int: load_start(ORDER: o, int: s, int: t) =
  max([at(o, s, t, START)] ++ if may_delay(o, s, t) then [at(o, 0, t, END)] else [] endif);
function var int: load_time(ORDER: o, int: s, int: t) = at(o, s, t, END) - load_start(o, s, t);

constraint :: "the loads on a resource stay within the capacity of each shift"
  forall(k in RESOURCE)(let {
    set of int: own = {i | i in index_set_1of2(demands) where demands[i, demand_resource] = k};
    array[int] of set of int: hours = [repeated(shifts[i, shift_from], shifts[i, shift_to] - 1,
      shifts[i, shift_every]) | i in index_set_1of2(shifts)];
    array[int] of int: level = [last_of([base_capacity[k]] ++ [shifts[i, shift_capacity]
      | i in rows(shifts, k) where n in hours[i]]) | n in TIME];
    array[int] of int: edge = [n | n in TIME where n = 0 \/ level[max(1, n)] != level[n + 1]];
  } in cumulative(
    [load_start(o, s, demands[i, demand_task]) | o in ORDER, i in own, s in CASE
       where is_load(o, i, s)] ++ edge,
    [max(1, load_time(o, s, demands[i, demand_task])) | o in ORDER, i in own, s in CASE where
       is_load(o, i, s)] ++ [(edge ++ [card(TIME)])[j + 1] - edge[j] | j in index_set(edge)],
    [(happens(o, s) /\ load_time(o, s, demands[i, demand_task]) > 0) * demands[i, demand_amount]
       | o in ORDER, i in own, s in CASE where is_load(o, i, s)] ++
      [max(level) - level[n + 1] | n in edge], max(level)));

% --------------------------------------------------------------------------------------- Backups

constraint :: "backups are grown in their order, and without one there is no switch"
  forall(o in ORDER, s in SWITCH)(if not (s in switches[o]) then not grown[o, s] else
    (rank[s] <= required_backups -> grown[o, s]) /\
    (rank[s] > 1 -> (grown[o, s] -> grown[o, max(1, s - 1)])) /\
    (grown[o, s] \/ forall(t in recipe[o])(start_in[o, s, t] = start[o, t])) endif);

constraint :: "what contaminates a unit must not reach two copies of a culture"
  forall(u, v in USE where use_order[u] = use_order[v] /\ use_task[u] = use_task[v] /\
                           use_case[u] < use_case[v])(present[v] -> unit[u] != unit[v]);

constraint :: "a switch only delays, and only what has not begun when the loss is found"
  forall(o in ORDER, s in SWITCH, t in TASK where may_delay(o, s, t))(
    start[o, t] <= start_in[o, s, t] /\
    (start[o, t] < start_in[o, s, t] -> end(o, lost[s]) <= start[o, t]));

array[int] of var int: moves = [sum(t in TASK where may_delay(o, s, t))
  (start[o, t] < start_in[o, s, t]) | o in ORDER, s in SWITCH];

% A knapsack: worst[j, n] is the most moves that n losses cause by the first j switches. A switch
% to a culture's backup number k takes k losses.
constraint :: "any `losses` losses move at most `move_limit` tasks"
  if move_limit = 0 then true else
    let { array[0..length(moves), 0..losses] of var 0..move_limit: worst } in
    forall(n in 0..losses)(worst[0, n] = 0 /\ forall(j in index_set(moves))(
      let { int: k = (j - 1) mod losses + 1 } in
      worst[j, n] =
        max(worst[j - 1, n], if k <= n then worst[j - k, n - k] + moves[j] else 0 endif)))
  endif;

% ------------------------------------------------------------------------------------ Objectives

var int: lateness =  % [1]
  sum(o in ORDER)(weight[o] * max(0, end(o, harvest_task[product_of[o]]) - due_time[o]));
array[int] of var int: backups_of = [
  sum(s in switches[o] where lost[s] = t)(grown[o, s]) | o in ORDER, t in cultures[product_of[o]]];
var int: min_backups = if length(backups_of) = 0 then 0 else min(backups_of) endif;  % [2]
var int: protected = sum(n in backups_of)(n > 0);
var int: backups = sum(backups_of);

opt int: best_lateness; opt int: best_min_backups; opt int: best_protected;
constraint :: "what earlier runs have reached is kept"
  lateness <= best_lateness /\ min_backups >= best_min_backups /\ protected >= best_protected;

function ann: decide(array[int] of var int: x, ann: pick, ann: value) =
  int_search([each | each in x where not is_fixed(each)], pick, value);
solve :: seq_search([decide(array1d(start), smallest, indomain_min),
                     decide(array1d(grown), input_order, indomain_max),
                     decide(unit ++ array1d(start_in), input_order, indomain_min)])
  minimize if absent(best_lateness) then lateness elseif absent(best_min_backups) then -min_backups
           elseif absent(best_protected) then -protected else -backups endif;
