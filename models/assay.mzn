% A cyclic screening assay: every plate follows one time scheme, and the cycle repeats for ever.
%
% One cycle is laid out on a circle. Each instant at which a plate takes a resource is a point
% with a position on it. A span leads from one point to another and passes the end of the cycle
% a whole number of times. Each pair of uses of one resource has an order. These choices fix the
% order of all activities of all plates, which robustsched then times exactly.
%
% Times are whole steps. With `drift` and `rounding` at 0, every solution is a true schedule.
% With them at 1, the rules are loosened just enough to admit every real schedule with its
% positions rounded down and its cycle time rounded up, so "no solution" holds over the rationals.
%
% robustsched/assay/solvers/cpsat.py is the same model for CP-SAT, with the same rule names.

% ---- Parameters ------------------------------------------------------------------------------

enum AIM = {CYCLE_TIME, CAPACITY, PLATE_TIME};
AIM: aim;

string: step :: add_to_output;  % the length of a step, in the assay's unit of time

int: drift;     % 1 if the true cycle time may be up to a step shorter than `cycle_time`
int: rounding;  % 1 if the true times may lie between the steps

set of int: cycle_times;
set of int: auto_capacities;  % for the sum of the `auto` capacities
set of int: plate_times;

int: plates;
set of int: PLATE = 0..plates - 1;
bool: equal_intervals;

int: points;
set of int: POINT = 1..points;

int: spans;
set of int: SPAN = 1..spans;
array[SPAN] of POINT: source;
array[SPAN] of POINT: target;
array[SPAN] of set of int: lengths;
array[SPAN] of PLATE: span_offset;  % the plate whose offset is the span's length; 0 for none
array[SPAN] of set of int: wrap_counts;

% A loop leads back to the same event of the same plate, along some spans and against others.
array[int] of set of SPAN: loop_along;
array[int] of set of SPAN: loop_against;

int: resources;
set of int: RESOURCE = 1..resources;
array[RESOURCE] of set of int: capacities;
array[RESOURCE] of bool: is_auto;
array[RESOURCE] of bool: is_exclusive;
array[RESOURCE] of int: idle;  % the gaps that must follow its uses in one cycle

% A use starts at a point, and ends `extra` steps after the end of its span, or after its start.
int: uses;
set of int: USE = 1..uses;
array[USE] of RESOURCE: resource;
array[USE] of POINT: start_point;
array[USE] of 0..spans: end_span;
array[USE] of int: extra;
array[USE] of int: own_gap;  % before its own repeat

% The gaps are switching and travel times, after the first use and after the second.
int: pairs;
set of int: PAIR = 1..pairs;
array[PAIR, 1..2] of USE: pair;
array[PAIR, 1..2] of int: gap;

% In the next two tables, the third column names the order of the two uses: the number of their
% pair, negated if the pair lists them the other way round, and 0 for a use and itself.

% On a shared resource: how many repeats of the first use are there when the second starts.
int: covers;
set of int: COVER = 1..covers;
array[COVER, 1..3] of int: cover_of;
array[COVER] of set of int: cover_counts;

% On a robot: a travel time that applies only if no other transfer comes between the two.
int: directs;
set of int: DIRECT = 1..directs;
array[DIRECT, 1..3] of int: direct_of;
array[DIRECT] of int: travel;

array[int] of set of USE: ranked;

% The points whose unwrapped time is needed, and the spans that lead to them from the first.
int: timed_points;
set of int: TIMED = 1..timed_points;
array[TIMED] of POINT: timed_point;
array[TIMED] of set of int: times;
array[TIMED] of set of SPAN: path_along;
array[TIMED] of set of SPAN: path_against;

int: sums;
array[1..sums, TIMED] of int: sum_weight;
array[1..sums] of int: sum_least;

% What may be a plate's first or last event: a timed point, and the steps after it.
array[int, 1..2] of int: first_event;
array[int, 1..2] of int: last_event;

% Orders that were timed and found no better. Each term is a cut, a choice and a factor.
array[int, 1..3] of int: cut_term;
array[int] of int: cut_least;

array[int] of int: branching_order;

% ---- Variables -------------------------------------------------------------------------------

var cycle_times: cycle_time :: add_to_output;
var auto_capacities: auto_capacity :: add_to_output;
var plate_times: plate_time :: add_to_output;

array[PLATE] of var 0..max(cycle_times): offset :: add_to_output;
array[POINT] of var 0..max(cycle_times) - 1: position :: add_to_output;
array[RESOURCE] of var int: capacity = [let { var c: places } in places | c in capacities];
array[TIMED] of var int: time = [let { var t: unwrapped } in unwrapped | t in times];

% Where each span ends, before it is wrapped. With these in place of lengths, the rules are
% differences of two variables, which propagate far better than longer sums.
array[SPAN] of var int: reach = [
  if span_offset[s] > 0 then position[source[s]] + offset[span_offset[s]]
  elseif card(lengths[s]) = 1 then position[source[s]] + min(lengths[s])
  else let { var min(lengths[s])..max(lengths[s]) + max(cycle_times) - 1: end } in end
  endif | s in SPAN];

array[SPAN] of var int: wraps = [let { var w: count } in count | w in wrap_counts];
array[PAIR] of var bool: before;
array[COVER] of var int: cover = [let { var c: count } in count | c in cover_counts];
array[DIRECT] of var bool: direct;
array[int] of var int: choice :: add_to_output =
  wraps ++ [bool2int(b) | b in before] ++ cover ++ [bool2int(d) | d in direct];

array[USE] of var int: start = [position[start_point[u]] | u in USE];
array[USE] of var int: finish =
  [extra[u] + if end_span[u] > 0 then reach[end_span[u]] else start[u] endif | u in USE];

% The number of uses that start earlier, among those ranked together.
array[USE] of var int: rank = [
  sum(members in ranked where u in members)(
    sum(p in PAIR where pair[p, 2] = u /\ pair[p, 1] in members)(before[p])
    + sum(p in PAIR where pair[p, 1] = u /\ pair[p, 2] in members)(not before[p])
  ) | u in USE];

function var bool: in_order(int: signed_pair) =
  if signed_pair > 0 then before[signed_pair]
  elseif signed_pair < 0 then not before[-signed_pair]
  else true endif;

function var int: net_wraps(set of SPAN: along, set of SPAN: against) =
  sum(s in along)(wraps[s]) - sum(s in against)(wraps[s]);

% A count with few values gets a literal for each, from which a solver can learn.
test is_small(var int: count) = ub(count) - lb(count) <= 48;

predicate is_whole_cycles(var int: passed, var int: count, int: tolerance) =
  if is_small(count) then
    forall(k in lb(count)..ub(count))(
      (count >= k -> passed >= k * cycle_time - drift * max(k, 0) - tolerance) /\
      (count <= k -> passed <= k * cycle_time + drift * max(-k, 0)))
  else
    passed >= count * cycle_time - drift * max(count, 0) - tolerance /\
    passed <= count * cycle_time + drift * max(-count, 0)
  endif;

% ---- Constraints -----------------------------------------------------------------------------

constraint :: "positions_lie_in_the_cycle"
  position[1] = 0 /\ forall(p in POINT)(position[p] < cycle_time);

% An offset is rounded once, for all the spans that share it.
constraint :: "spans_join_their_points"
  forall(s in SPAN)(
    position[source[s]] + min(lengths[s]) <= reach[s] /\
    reach[s] <= position[source[s]] + max(lengths[s]) /\
    is_whole_cycles(reach[s] - position[target[s]], wraps[s], rounding * (span_offset[s] > 0)));

constraint :: "loops_close"
  forall(l in index_set(loop_along))(net_wraps(loop_along[l], loop_against[l]) = 0);

constraint :: "plates_enter_in_order"
  offset[0] = 0 /\ offset[plates - 1] <= cycle_time /\
  forall(k in 1..plates - 1)(
    offset[k - 1] <= offset[k] /\
    (equal_intervals -> offset[k] - offset[k - 1] - offset[1] in 0..rounding) /\
    % Any plate can be called the first: let it be one that follows the longest gap.
    (not equal_intervals \/ plates = 2 ->
      offset[k] - offset[k - 1] <= cycle_time - offset[plates - 1] + rounding));

constraint :: "exclusive_holds_take_turns"
  forall(p in PAIR, side in 1..2 where is_exclusive[resource[pair[p, 1]]])(
    let { USE: one = pair[p, side]; USE: other = pair[p, 3 - side] } in
    (in_order(if side = 1 then p else -p endif) -> finish[one] + gap[p, side] <= start[other]) /\
    finish[one] + gap[p, side] <= start[other] + cycle_time) /\
  forall(u in USE where is_exclusive[resource[u]])(finish[u] + own_gap[u] <= start[u] + cycle_time);

% The load peaks when a use starts.
constraint :: "shared_holds_fit_the_capacity"
  forall(c in COVER)(
    let {
      USE: one = cover_of[c, 1];
      USE: other = cover_of[c, 2];
      var bool: earlier = in_order(cover_of[c, 3]);
    } in
    (earlier -> start[one] <= start[other]) /\
    if is_small(cover[c]) then
      forall(k in cover_counts[c])(
        (cover[c] <= k /\ earlier -> finish[one] <= start[other] + k * cycle_time) /\
        (cover[c] <= k -> finish[one] <= start[other] + (k + 1) * cycle_time))
    else
      finish[one] <= start[other] + (cover[c] + 1 - earlier) * cycle_time
    endif) /\
  forall(u in USE where not is_exclusive[resource[u]])(
    sum(c in COVER where cover_of[c, 2] = u)(cover[c]) <= capacity[resource[u]]) /\
  auto_capacity = sum(r in RESOURCE where is_auto[r])(capacity[r]);

% Without ranks, uses that start at the same time could each come before the next, in a circle.
constraint :: "ranks_follow_the_order"
  forall(members in ranked, p in PAIR where pair[p, 1] in members /\ pair[p, 2] in members)(
    (before[p] -> rank[pair[p, 1]] < rank[pair[p, 2]]) /\
    (not before[p] -> rank[pair[p, 2]] < rank[pair[p, 1]]));

constraint :: "robots_travel_between_transfers"
  forall(d in DIRECT, members in ranked where direct_of[d, 1] in members)(
    let {
      USE: one = direct_of[d, 1];
      USE: other = direct_of[d, 2];
      var bool: earlier = in_order(direct_of[d, 3]);
    } in
    (not direct[d] /\ earlier -> rank[other] - rank[one] >= 2) /\
    (not direct[d] -> rank[other] - rank[one] >= 2 - card(members)) /\
    (direct[d] /\ earlier -> finish[one] + travel[d] <= start[other]) /\
    (direct[d] -> finish[one] + travel[d] <= start[other] + cycle_time));

constraint :: "work_fits_the_cycle"
  redundant_constraint(forall(r in RESOURCE)(
    idle[r] + sum(u in USE where resource[u] = r)(
      extra[u] + if end_span[u] = 0 then 0 else
        let { SPAN: s = end_span[u]; var lengths[s]: held; constraint held = reach[s] - start[u] }
        in held
      endif
    ) <= capacity[r] * cycle_time));

constraint :: "times_keep_the_plates_rules"
  forall(t in TIMED)(
    let { var int: lap = net_wraps(path_along[t], path_against[t]) } in
    is_whole_cycles(time[t] - position[timed_point[t]], lap, 0)) /\
  forall(s in 1..sums)(sum(t in TIMED)(sum_weight[s, t] * time[t]) >= sum_least[s]) /\
  forall(f in index_set_1of2(first_event), l in index_set_1of2(last_event))(
    time[last_event[l, 1]] + last_event[l, 2] - time[first_event[f, 1]] - first_event[f, 2]
      <= plate_time);

constraint :: "refuted_orders_stay_out"
  forall(c in index_set(cut_least))(
    sum(t in index_set_1of2(cut_term) where cut_term[t, 1] = c)(
      cut_term[t, 3] * choice[cut_term[t, 2]]) >= cut_least[c]);

% ---- Search ----------------------------------------------------------------------------------

% Follow the plate through the laboratory, placing each activity among those before it. What is
% left after the choices is a linear program, which bounds propagation nearly solves.
ann: order_then_times = seq_search([
  int_search([choice[c] | c in branching_order], input_order, indomain_min),
  int_search([cycle_time, auto_capacity] ++ array1d(offset), input_order, indomain_split),
  int_search(position ++ reach ++ time ++ capacity ++ [plate_time], input_order, indomain_split),
]);

solve :: order_then_times minimize array1d(AIM, [cycle_time, auto_capacity, plate_time])[aim];
