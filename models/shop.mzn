% The flat shop: fermentation plants, their repairs and factory files all expand to this.
%
% A task is an interval, and its start and end are events. Lags tie events together. A use holds
% units from one event to another, and a choice among alternatives says which units. Two uses of
% a unit do not overlap, and keep a changeover between them. Tasks also make demands on resources,
% whose capacity follows the shifts, and some tasks pause while a unit is closed or a crew is away.
%
% A backup is an optional copy of a culture task. The tasks that a switch to it may move have
% duplicates, tied to the backup by the same lags as the originals are to the culture, and their
% units stay reserved until the duplicates end. That makes a solution an (a,b) super-solution
% (Hebrard, Hnich and Walsh, 2004; applied to fermentation by Adamo, Ghiani, Grieco and Guerriero).
%
% One run optimises one objective under limits on the others. `robustsched solve --export-model`
% writes the data, with the bounds and the pairs worked out already. Each rule has the name of its
% twin in robustsched/shop/rules/.

include "count_eq.mzn";
include "cumulative.mzn";
include "disjunctive.mzn";

% ---------------------------------------------------------------------------------- Parameters

% Tasks. Task t starts at event 2t - 1 and ends at event 2t.
int: n_tasks;
set of int: TASK = 1..n_tasks;
set of int: EVENT = 1..2 * n_tasks;
array[EVENT] of int: earliest;
array[EVENT] of int: latest;
array[TASK] of bool: may_idle;
% 0: always present. k: present if backup k is grown. -k: present if it is not.
array[TASK] of int: condition;
% Upkeep is present if one of these options is taken. Other tasks have none.
array[TASK] of set of int: called_by;

% An event that has windows lies in one of them.
array[int] of int: window_from;
array[int] of int: window_to;
array[EVENT] of set of int: windows;

array[int] of EVENT: lag_before;
array[int] of EVENT: lag_after;
array[int] of int: lag_least;

% Alternatives. A choice that belongs to a present task takes one of its options.
int: n_options;
set of int: OPTION = 1..n_options;
array[int] of TASK: choice_task;
array[int] of set of OPTION: choice_options;
% At most one of each set is taken.
array[int] of set of OPTION: exclusion_options;
% The task lasts so long if one of the options is taken, or always if none is listed.
array[int] of TASK: duration_task;
array[int] of set of OPTION: duration_options;
array[int] of int: duration_length;

% A task that is bound by working hours takes one of its modes instead: a length, pauses included,
% with the starts that give it, a latest end, and sets of options of which one each must be taken.
int: n_modes;
set of int: MODE = 1..n_modes;
array[TASK] of set of MODE: task_modes;
array[MODE] of set of int: mode_starts;
array[MODE] of int: mode_length;
array[MODE] of int: mode_until;
array[MODE] of set of int: mode_needs;
array[int] of set of OPTION: need_options;

% Demands. One for the first or last part of its task ends or begins at a cut, which may depend on
% the mode, as its amount may on an option. Mode 0 and option 0 stand for any.
int: n_demands;
set of int: DEMAND = 1..n_demands;
array[DEMAND] of TASK: demand_task;
array[DEMAND] of bool: demand_first;
array[DEMAND] of bool: demand_last;
array[DEMAND] of bool: demand_pausable;
array[DEMAND] of set of int: demand_cuts;
array[int] of int: cut_mode;
array[int] of int: cut_length;
array[DEMAND] of set of int: demand_amounts;
array[int] of int: amount_option;
array[int] of int: amount_size;
% Its length where that is fixed, and otherwise -1.
array[DEMAND] of int: demand_length;
% Room kept for a switch counts only from the end of this demand, its original's; or 0.
array[DEMAND] of int: demand_beyond;

% A draw is a demand under some of its task's modes, or under all if none is listed. If pauses cut
% it, the task starts in one of its windows, and a segment is its share of a window so many later.
int: n_draws;
int: n_segments;
set of int: DRAW = 1..n_draws;
set of int: SEGMENT = 1..n_segments;
array[DRAW] of DEMAND: draw_demand;
array[DRAW] of set of MODE: draw_modes;
array[DRAW] of set of int: draw_windows;
array[SEGMENT] of DRAW: segment_draw;
array[SEGMENT] of int: segment_window;

% Resources at their peak capacity. Fillers take up what shifts, outages and other jobs leave out.
array[int] of int: resource_capacity;
array[int] of set of SEGMENT: resource_segments;
array[int] of set of int: resource_fillers;
array[int] of int: filler_from;
array[int] of int: filler_to;
array[int] of int: filler_amount;

% Uses. One that is booked already has fixed times and no events.
int: n_uses;
set of int: USE = 1..n_uses;
array[USE] of int: use_earliest_start;
array[USE] of int: use_latest_start;
array[USE] of int: use_earliest_end;
array[USE] of int: use_latest_end;
array[USE] of int: use_least_length;
array[USE] of int: use_start_event;
array[USE] of int: use_end_event;
array[USE] of int: use_task;
array[USE] of set of EVENT: use_reserved_until;

% A seat is a use on one of the units that it may take.
int: n_seats;
set of int: SEAT = 1..n_seats;
array[SEAT] of USE: seat_use;
array[SEAT] of set of OPTION: seat_options;
% The changeover that follows it in any case.
array[SEAT] of int: seat_gap;
array[int] of set of SEAT: unit_seats;
array[int] of SEAT: downtime_seat;
array[int] of int: downtime_from;
array[int] of int: downtime_to;

% Pairs of uses that could meet, with the changeover if the first goes first, and if it goes second.
int: n_pairs;
set of int: PAIR = 1..n_pairs;
array[PAIR] of USE: pair_first;
array[PAIR] of USE: pair_second;
array[PAIR] of int: pair_gap;
array[PAIR] of int: pair_reverse_gap;
% Meeting m is the two uses' seats on one unit.
array[PAIR] of set of int: pair_meetings;
array[int] of SEAT: meeting_first;
array[int] of SEAT: meeting_second;

% Pairs demand too much where a use in between can shorten a changeover, and know nothing of which
% use comes straight after which. There the seats are the links of a chain, and a succession joins
% two of them. A forbidden succession is simply not listed.
int: n_links;
set of int: LINK = 1..n_links;
array[LINK] of SEAT: link_seat;
array[int] of set of LINK: chain_links;
int: n_successions;
set of int: SUCCESSION = 1..n_successions;
array[SUCCESSION] of LINK: succession_from;
array[SUCCESSION] of LINK: succession_to;
array[SUCCESSION] of int: succession_gap;
% What it adds to the changeover time.
array[SUCCESSION] of int: succession_changeover;
int: changeover_time_elsewhere;
array[LINK] of set of SUCCESSION: successions_in;
array[LINK] of set of SUCCESSION: successions_out;
array[int] of LINK: consecutive_first;
array[int] of LINK: consecutive_second;

% Upkeep. A visit is what is done on a unit if a succession is taken: changeover work, then perhaps
% a refresh. Each is a task and one of its options, or 0 for none. Without such work the unit is
% fresh as of an event or, if that is 0, a time. The clean hold lasts until each of the starts.
array[int] of SUCCESSION: visit_succession;
array[int] of int: visit_work;
array[int] of int: visit_refresh;
array[int] of int: visit_refresh_option;
array[int] of int: visit_fresh_event;
array[int] of int: visit_fresh_time;
array[int] of int: visit_hold;
array[int] of set of EVENT: visit_starts;
% An option of upkeep is taken only for one of these successions and, if `call_always`, for each.
array[int] of OPTION: call_option;
array[int] of set of SUCCESSION: call_successions;
array[int] of bool: call_always;
% Maintenance ends by its deadline, unless all work does.
array[int] of EVENT: deadline_event;
array[int] of int: deadline_time;

% Stocks. A flow is a lot or, if its amount is negative, a draw. It happens at its event, and
% switches would put it at others; with event 0 it is fixed. Capacity -1 is none. All happens
% before a stock's end.
int: n_flows;
set of int: FLOW = 1..n_flows;
array[int] of set of FLOW: stock_flows;
array[int] of int: stock_capacity;
array[int] of int: stock_end;
array[FLOW] of int: flow_amount;
array[FLOW] of int: flow_event;
array[FLOW] of set of EVENT: flow_switched;
array[FLOW] of int: flow_soonest;
array[FLOW] of int: flow_latest;
array[FLOW] of int: flow_life;
array[FLOW] of bool: flow_perishable;
% Where lots may expire out of turn, a share is what one lot gives to one draw.
int: n_shares;
set of int: SHARE = 1..n_shares;
array[SHARE] of FLOW: share_lot;
array[SHARE] of FLOW: share_draw;
array[FLOW] of set of SHARE: flow_shares;

% Pools of units, with the changeover that follows each use in any case.
array[int] of int: pool_size;
array[int] of set of int: pool_members;
array[int] of USE: member_use;
array[int] of int: member_gap;

% Backups: any `losses` losses are repaired by `switch_moves` moves in all.
int: losses;
int: switch_moves;
array[int] of int: moves_elsewhere;
int: n_cultures;
int: n_backups;
int: n_duplicates;
set of int: CULTURE = 1..n_cultures;
set of int: BACKUP = 1..n_backups;
set of int: DUPLICATE = 1..n_duplicates;
array[CULTURE] of TASK: culture_task;
array[CULTURE] of set of BACKUP: culture_backups;
array[CULTURE] of int: culture_risk;
array[BACKUP] of bool: backup_required;
% The backup that is used before this one, or 0; and the losses that make this one needed.
array[BACKUP] of int: backup_previous;
array[BACKUP] of int: backup_losses;
array[BACKUP] of set of DUPLICATE: backup_duplicates;
array[DUPLICATE] of TASK: duplicate_task;
array[DUPLICATE] of TASK: duplicate_original;

% Jobs. A job without a due date has the harvest event 0.
int: n_jobs;
set of int: JOB = 1..n_jobs;
array[JOB] of set of TASK: job_tasks;
array[JOB] of int: job_harvest;
array[JOB] of int: job_due;
array[JOB] of int: job_weight;
% Maintenance, which the makespan leaves aside.
array[JOB] of bool: job_aside;

% In a repair: where tasks stood before. Option 0 is one that is no longer on offer.
array[int] of TASK: planned_task;
array[int] of int: planned_start;
array[int] of set of int: planned_options;
% A job that misses one of its targets is flagged.
array[JOB] of set of int: job_targets;
array[int] of EVENT: target_event;
array[int] of int: target_time;

% The goal: the least weighted sum of the measures, under limits on each and a ceiling on the sum.
enum MEASURE = {
  LATENESS, MAKESPAN, MOVES, MIN_BACKUPS, PROTECTED, BACKUPS, WAITING, FINISH, COVERED, FLAGGED,
  LATE_ORDERS, CHANGEOVER_TIME, RISK
};
array[MEASURE] of int: weight;
array[MEASURE] of bool: maximised;
array[MEASURE] of bool: limited;
array[MEASURE] of int: limit;
% One value, or none.
array[int] of int: ceiling;
int: covered_level;

% The search, for solvers that do not learn from failures: the bottleneck's decisions go first.
bool: guided_search;
array[int] of OPTION: key_options;
array[int] of PAIR: key_pairs;
% A known solution to start from, or empty arrays.
array[int] of int: hint_time;
array[int] of bool: hint_taken;
array[int] of bool: hint_grown;

% ----------------------------------------------------------------------------------- Variables

int: horizon = max([0] ++ latest ++ use_latest_end);

array[EVENT] of var 0..horizon: time :: add_to_output;
array[OPTION] of var bool: taken :: add_to_output;
array[BACKUP] of var bool: grown :: add_to_output;
array[MODE] of var bool: in_mode;
array[PAIR] of var bool: in_order;
array[SUCCESSION] of var bool: follows;
array[DUPLICATE] of var bool: moved_by_switch;

array[TASK] of var int: start = [time[2 * t - 1] | t in TASK];
array[TASK] of var int: end = [time[2 * t] | t in TASK];
array[TASK] of var bool: present = [
  if card(called_by[t]) > 0 then exists(o in called_by[t])(taken[o])
  elseif condition[t] = 0 then true
  elseif condition[t] > 0 then grown[condition[t]]
  else not grown[-condition[t]] endif
| t in TASK];

function var bool: is_present(EVENT: e) = present[(e + 1) div 2];
function var bool: any_taken(set of OPTION: options) =
  if card(options) = 0 then true else exists(o in options)(taken[o]) endif;

array[USE] of var bool: use_present =
  [if use_task[u] = 0 then true else present[use_task[u]] endif | u in USE];
array[USE] of var int: use_start =
  [if use_task[u] = 0 then use_earliest_start[u] else time[use_start_event[u]] endif | u in USE];
% Room kept for switches counts as part of the use.
array[USE] of var int: use_end = [
  if use_task[u] = 0 then use_earliest_end[u]
  else max([time[use_end_event[u]]] ++ [time[e] * is_present(e) | e in use_reserved_until[u]]) endif
| u in USE];
array[SEAT] of var bool: seated = [any_taken(seat_options[s]) | s in SEAT];
array[LINK] of var bool: linked = [seated[link_seat[k]] | k in LINK];
array[LINK] of USE: link_use = [seat_use[link_seat[k]] | k in LINK];

% --------------------------------------------------------------------------------------- Tasks

% By its bounds: Chuffed 0.14 takes a reified `0 in S` for true, whatever the set.
predicate lies_in(var int: t, set of int: spans) =
  let {
    array[int] of int: opens = sort([window_from[w] | w in spans]);
    array[int] of int: closes = sort([window_to[w] | w in spans]);
  } in
  if card(spans) = 0 then false
  else opens[1] <= t /\ t <= closes[card(spans)] /\
    forall(k in 2..card(spans))(t <= closes[k - 1] \/ opens[k] <= t) endif;

% Exactly one of the ways is chosen for something that is there, and none otherwise.
predicate alternative(var bool: there, array[int] of var bool: ways) =
  count_eq([bool2int(way) | way in ways], 1, bool2int(there));

predicate lasts(TASK: t, int: length) =
  if may_idle[t] then end[t] >= start[t] + length else end[t] = start[t] + length endif;

constraint :: "bounds"
  forall(e in EVENT)(time[e] in earliest[e]..latest[e]);

constraint :: "windows"
  forall(e in EVENT where card(windows[e]) > 0)(
    if condition[(e + 1) div 2] = 0 /\ card(called_by[(e + 1) div 2]) = 0
    then time[e] in array_union([window_from[w]..window_to[w] | w in windows[e]])
    else is_present(e) -> lies_in(time[e], windows[e]) endif
  );

constraint :: "duration"
  forall(d in index_set(duration_task))(
    let { TASK: t = duration_task[d] } in
    present[t] /\ any_taken(duration_options[d]) -> lasts(t, duration_length[d])
  );

constraint :: "modes"
  forall(t in TASK where card(task_modes[t]) > 0)(
    alternative(present[t], [in_mode[m] | m in task_modes[t]]) /\
    forall(m in task_modes[t])(
      in_mode[m] ->
        lies_in(start[t], mode_starts[m]) /\ lasts(t, mode_length[m]) /\
        end[t] <= mode_until[m] /\ forall(n in mode_needs[m])(any_taken(need_options[n]))
    )
  );

constraint :: "lags"
  forall(l in index_set(lag_before))(
    is_present(lag_before[l]) /\ is_present(lag_after[l]) ->
      time[lag_before[l]] + lag_least[l] <= time[lag_after[l]]
  );

constraint :: "alternatives"
  forall(c in index_set(choice_task))(
    alternative(present[choice_task[c]], [taken[o] | o in choice_options[c]])
  );

constraint :: "exclusions"
  forall(options in exclusion_options)(sum(o in options)(taken[o]) <= 1);

% --------------------------------------------------------------------------------------- Units

predicate precedes(USE: u, int: gap, USE: v) = use_end[u] + gap <= use_start[v];

% Each seat that is taken holds its unit for its least length and the changeover that must follow.
predicate no_overlap(set of SEAT: seats) =
  let {
    array[int] of SEAT: held = [s | s in seats where use_least_length[seat_use[s]] + seat_gap[s] > 0];
    array[int] of var int: starts = [use_start[seat_use[s]] | s in held];
    array[int] of int: lengths = [use_least_length[seat_use[s]] + seat_gap[s] | s in held];
  } in
  if length(held) < 2 then true
  elseif forall(s in held)(lb(bool2int(seated[s])) = 1) then disjunctive(starts, lengths)
  else cumulative(starts, lengths, [bool2int(seated[s]) | s in held], 1) endif;

constraint :: "no_overlap"
  forall(seats in unit_seats)(no_overlap(seats));

% For what `no_overlap` leaves open: longer changeovers, and uses that stretch or have no length.
constraint :: "changeovers"
  forall(p in PAIR)(
    let {
      var bool: meet =
        exists(m in pair_meetings[p])(seated[meeting_first[m]] /\ seated[meeting_second[m]]);
    } in
    (meet /\ in_order[p] -> precedes(pair_first[p], pair_gap[p], pair_second[p])) /\
    (not in_order[p] -> meet /\ precedes(pair_second[p], pair_reverse_gap[p], pair_first[p]))
  );

constraint :: "downtime"
  forall(d in index_set(downtime_seat))(
    let { USE: u = seat_use[downtime_seat[d]] } in
    seated[downtime_seat[d]] -> use_end[u] <= downtime_from[d] \/ downtime_to[d] <= use_start[u]
  );

% The seats taken form one chain. Positions rule out a loop among uses of length 0.
constraint :: "sequence"
  forall(links in chain_links)(
    let { array[min(links)..max(links)] of var 1..card(links): position } in
    forall(k in links)(
      sum(n in successions_in[k])(follows[n]) <= linked[k] /\
      sum(n in successions_out[k])(follows[n]) <= linked[k] /\
      (not exists(n in successions_in[k])(follows[n]) -> position[k] = 1) /\
      forall(n in successions_out[k])(
        follows[n] ->
          precedes(link_use[k], succession_gap[n], link_use[succession_to[n]]) /\
          position[succession_to[n]] = position[k] + 1
      )
    ) /\
    sum(k in links)(linked[k]) <= 1 + sum(k in links, n in successions_out[k])(follows[n])
  );

constraint :: "consecutive"
  forall(c in index_set(consecutive_first))(
    linked[consecutive_first[c]] /\ linked[consecutive_second[c]] ->
      exists(n in successions_out[consecutive_first[c]]
             where succession_to[n] = consecutive_second[c])(follows[n])
  );

constraint :: "pool_capacity" redundant_constraint(
  forall(p in index_set(pool_size))(
    cumulative(
      [use_start[member_use[m]] | m in pool_members[p]],
      [use_least_length[member_use[m]] + member_gap[m] | m in pool_members[p]],
      [bool2int(use_present[member_use[m]]) | m in pool_members[p]],
      pool_size[p]
    )
  )
);

% -------------------------------------------------------------------------------------- Upkeep

predicate lies_between(TASK: t, var int: since, var int: until) = since <= start[t] /\ end[t] <= until;

constraint :: "calls"
  forall(c in index_set(call_option))(
    let { var bool: called = exists(n in call_successions[c])(follows[n]) } in
    if call_always[c] then taken[call_option[c]] = called else taken[call_option[c]] -> called endif
  );

constraint :: "visits"
  forall(v in index_set(visit_succession))(
    let {
      SUCCESSION: n = visit_succession[v];
      var int: left = use_end[link_use[succession_from[n]]];
      var int: entered = use_start[link_use[succession_to[n]]];
      var int: free = if visit_work[v] > 0 then end[visit_work[v]] else left endif;
      var int: fresh =
        if visit_work[v] > 0 then free
        elseif visit_fresh_event[v] > 0 then time[visit_fresh_event[v]]
        else visit_fresh_time[v] endif;
      var int: needed = max(e in visit_starts[v])(time[e] * is_present(e)) - visit_hold[v];
    } in
    (if visit_work[v] > 0 then follows[n] -> lies_between(visit_work[v], left, entered) else true endif) /\
    (if visit_refresh[v] > 0 then
      (follows[n] -> taken[visit_refresh_option[v]] = (fresh < needed)) /\
      (follows[n] /\ taken[visit_refresh_option[v]] ->
        lies_between(visit_refresh[v], free, entered) /\ end[visit_refresh[v]] >= needed)
    else true endif)
  );

constraint :: "deadlines"
  forall(d in index_set(deadline_event))(
    time[deadline_event[d]] <= deadline_time[d] \/ makespan() <= deadline_time[d]
  );

% ----------------------------------------------------------------------------------- Resources

array[DEMAND] of var int: cut = [
  sum(c in demand_cuts[d])(cut_length[c] * if cut_mode[c] = 0 then 1 else in_mode[cut_mode[c]] endif)
| d in DEMAND];
array[DEMAND] of var int: amount = [
  sum(a in demand_amounts[d])(
    amount_size[a] * if amount_option[a] = 0 then 1 else taken[amount_option[a]] endif
  )
| d in DEMAND];
array[DEMAND] of var int: demand_to = [
  if demand_first[d] then start[demand_task[d]] + cut[d] else end[demand_task[d]] endif
| d in DEMAND];
array[DEMAND] of var int: demand_from = [
  let {
    var int: own =
      if not demand_last[d] then start[demand_task[d]]
      elseif demand_pausable[d] then start[demand_task[d]] + cut[d]
      else end[demand_task[d]] - cut[d] endif;
  } in
  if demand_beyond[d] = 0 then own else max(own, demand_to[demand_beyond[d]]) endif
| d in DEMAND];

array[DRAW] of var bool: drawn = [
  if card(draw_modes[r]) = 0 then present[demand_task[draw_demand[r]]]
  else exists(m in draw_modes[r])(in_mode[m]) endif
| r in DRAW];

% The side of the window that comes `later` than the one in which the draw's task starts.
function var int: side_of(DRAW: r, int: later, array[int] of int: side) =
  let { int: first = min(draw_windows[r]) } in
  side[first + later] + sum(w in draw_windows[r] where w > first)(
    (side[w + later] - side[w + later - 1]) * (start[demand_task[draw_demand[r]]] >= window_from[w])
  );

array[SEGMENT] of var int: segment_from = [
  let { DRAW: r = segment_draw[g] } in
  if card(draw_windows[r]) = 0 then demand_from[draw_demand[r]]
  else max(demand_from[draw_demand[r]], side_of(r, segment_window[g], window_from)) endif
| g in SEGMENT];
array[SEGMENT] of var int: segment_length = [
  let { DRAW: r = segment_draw[g]; DEMAND: d = draw_demand[r] } in
  if demand_length[d] >= 0 then demand_length[d]
  elseif card(draw_windows[r]) = 0 then max(0, demand_to[d] - segment_from[g])
  else max(0, min(demand_to[d], side_of(r, segment_window[g], window_to)) - segment_from[g]) endif
| g in SEGMENT];

% What lasts no time takes nothing, however large its amount.
function var int: height(SEGMENT: g) =
  amount[draw_demand[segment_draw[g]]] * (drawn[segment_draw[g]] /\ segment_length[g] > 0);

constraint :: "capacities"
  forall(r in index_set(resource_capacity))(
    cumulative(
      [segment_from[g] | g in resource_segments[r]] ++ [filler_from[f] | f in resource_fillers[r]],
      [segment_length[g] | g in resource_segments[r]] ++
        [filler_to[f] - filler_from[f] | f in resource_fillers[r]],
      [height(g) | g in resource_segments[r]] ++ [filler_amount[f] | f in resource_fillers[r]],
      resource_capacity[r]
    )
  );

% -------------------------------------------------------------------------------------- Stocks

function array[int] of var int: times_of_flow(FLOW: f) =
  if flow_event[f] = 0 then [flow_soonest[f], flow_latest[f]]
  else [time[flow_event[f]]] ++
    [if is_present(e) then time[e] else time[flow_event[f]] endif | e in flow_switched[f]] endif;

array[FLOW] of var int: soonest = [min(times_of_flow(f)) | f in FLOW];
array[FLOW] of var int: at_latest = [max(times_of_flow(f)) | f in FLOW];
% What a draw takes, and how much of a lot is drawn in all.
array[FLOW] of var 0..max([0] ++ [abs(a) | a in flow_amount]): used;
array[SHARE] of var 0..max([0] ++ flow_amount): share;

predicate bars(array[int] of var int: from, array[int] of var int: to,
               array[int] of var int: heights, var int: most) =
  if length(from) = 0 then most >= 0
  else cumulative(from, [max(0, to[i] - from[i]) | i in index_set(from)], heights, most) endif;

constraint :: "stocks"
  forall(s in index_set(stock_flows))(
    let {
      array[int] of FLOW: lots = [f | f in stock_flows[s] where flow_amount[f] > 0];
      array[int] of FLOW: draws = [f | f in stock_flows[s] where flow_amount[f] < 0];
      array[int] of FLOW: perishable = [f | f in lots where flow_perishable[f]];
      int: last = stock_end[s];
      var int: need = sum(d in draws)(used[d]);
      var int: supply = sum(l in lots)(used[l]);
    } in
    forall(d in draws)(
      used[d] = -flow_amount[d] * if flow_event[d] = 0 then 1 else is_present(flow_event[d]) endif
    ) /\
    (if length(perishable) = 0 then forall(l in lots)(used[l] = flow_amount[l])
     else supply = need /\ forall(l in lots)(used[l] <= flow_amount[l]) endif) /\
    % What has been drawn must have come.
    bars([0 | l in lots] ++ [soonest[d] | d in draws],
         [at_latest[l] | l in lots] ++ [last | d in draws],
         [used[f] | f in lots ++ draws], supply) /\
    % What is still to be drawn must not have expired.
    (if length(perishable) = 0 then true else
      bars([soonest[l] + flow_life[l] | l in perishable] ++ [0 | d in draws],
           [2 * last | l in perishable] ++ [at_latest[d] | d in draws],
           [used[f] | f in perishable ++ draws], need) endif) /\
    % What has come, less what has been drawn or thrown away, fits the store.
    (if stock_capacity[s] < 0 then true else
      bars([soonest[l] | l in lots ++ perishable] ++ [0 | d in draws],
           [last | l in lots] ++ [at_latest[l] + flow_life[l] | l in perishable] ++
             [at_latest[d] | d in draws],
           [if flow_perishable[l] then used[l] else flow_amount[l] endif | l in lots] ++
             [flow_amount[l] - used[l] | l in perishable] ++ [used[d] | d in draws],
           stock_capacity[s] + need) endif) /\
    (if forall(f in stock_flows[s])(card(flow_shares[f]) = 0) then true
     else forall(f in stock_flows[s])(used[f] = sum(h in flow_shares[f])(share[h])) endif)
  );

constraint :: "shares"
  forall(h in SHARE)(
    let { FLOW: l = share_lot[h]; FLOW: d = share_draw[h] } in
    share[h] > 0 -> at_latest[l] <= soonest[d] /\ at_latest[d] <= soonest[l] + flow_life[l]
  );

% ------------------------------------------------------------------------------------- Backups

array[CULTURE] of var int: backup_count = [sum(b in culture_backups[c])(grown[b]) | c in CULTURE];

constraint :: "backup_limit"
  forall(c in CULTURE)(backup_count[c] <= losses) /\
  forall(b in BACKUP where backup_required[b])(grown[b]) /\
  forall(b in BACKUP where backup_previous[b] > 0)(grown[b] -> grown[backup_previous[b]]);

% What has begun when the loss is found stays.
constraint :: "switch_moves"
  forall(c in CULTURE, b in culture_backups[c], d in backup_duplicates[b])(
    (moved_by_switch[d] <-> grown[b] /\ start[duplicate_task[d]] > start[duplicate_original[d]]) /\
    (moved_by_switch[d] -> start[duplicate_original[d]] >= end[culture_task[c]])
  );

% worst[c, n] is the most moves that n losses cause among the first c cultures.
constraint :: "move_budget"
  n_duplicates > 0 -> let { array[0..n_cultures, 0..losses] of var 0..switch_moves: worst } in
  forall(n in 0..losses)(
    worst[0, n] = moves_elsewhere[n + 1] /\
    forall(c in CULTURE)(
      worst[c, n] = max([worst[c - 1, n]] ++ [
        worst[c - 1, n - backup_losses[b]] + sum(d in backup_duplicates[b])(moved_by_switch[d])
      | b in culture_backups[c] where backup_losses[b] <= n])
    )
  );

% An absent task's times mean nothing, so they are not searched.
constraint symmetry_breaking_constraint(
  forall(e in EVENT)(not is_present(e) -> time[e] = earliest[e])
);

% ----------------------------------------------------------------------------------- Objective

function var int: last_end(JOB: j) = max(t in job_tasks[j])(end[t] * present[t]);

function var int: lateness() = sum(j in JOB where job_harvest[j] > 0)(
  job_weight[j] * max(0, time[job_harvest[j]] - job_due[j])
);
function var int: makespan() = max([0] ++ [last_end(j) | j in JOB where not job_aside[j]]);
function var int: moves() = sum(p in index_set(planned_task))(
  start[planned_task[p]] != planned_start[p] \/
  exists(o in planned_options[p])(if o = 0 then true else not taken[o] endif)
);
function var int: flagged() =
  sum(j in JOB)(exists(t in job_targets[j])(time[target_event[t]] > target_time[t]));
function var int: min_backups() = if n_cultures = 0 then 0 else min(backup_count) endif;
function var int: covered(int: level) = sum(c in CULTURE)(backup_count[c] >= level);
function var int: waiting() = sum(u in USE where use_task[u] > 0 /\ card(called_by[max(1, use_task[u])]) = 0)(
  use_present[u] * (time[use_end_event[u]] - use_start[u] - use_least_length[u])
);
function var int: finish() =
  sum(j in JOB)(if job_harvest[j] > 0 then time[job_harvest[j]] else last_end(j) endif);
function var int: late_orders() =
  sum(j in JOB where job_harvest[j] > 0)(job_weight[j] * (time[job_harvest[j]] > job_due[j]));
function var int: changeover_time() =
  changeover_time_elsewhere + sum(n in SUCCESSION)(succession_changeover[n] * follows[n]);
function var int: risk() = sum(c in CULTURE)(culture_risk[c] * (backup_count[c] = 0));

array[MEASURE] of var int: measure = [
  if weight[m] = 0 /\ not limited[m] then 0
  elseif m = LATENESS then lateness()
  elseif m = MAKESPAN then makespan()
  elseif m = MOVES then moves()
  elseif m = MIN_BACKUPS then min_backups()
  elseif m = PROTECTED then covered(1)
  elseif m = BACKUPS then sum(grown)
  elseif m = WAITING then waiting()
  elseif m = FINISH then finish()
  elseif m = COVERED then covered(covered_level)
  elseif m = FLAGGED then flagged()
  elseif m = LATE_ORDERS then late_orders()
  elseif m = CHANGEOVER_TIME then changeover_time()
  else risk() endif
| m in MEASURE];

constraint :: "limits"
  forall(m in MEASURE where limited[m])(
    if maximised[m] then measure[m] >= limit[m] else measure[m] <= limit[m] endif
  );

var int: cost :: add_to_output = sum(m in MEASURE)(weight[m] * measure[m]);

constraint :: "ceiling" forall(most in ceiling)(cost <= most);

% Chuffed fails on a bool_search whose variables the compiler has fixed, and ignores an int_search
% that holds a constant.
function ann: decide(array[int] of var int: x, ann: pick, ann: value) =
  int_search([each | each in x where not is_fixed(each)], pick, value);

ann: bottleneck_first = seq_search([
  decide([taken[o] | o in key_options], input_order, indomain_max),
  decide([in_order[p] | p in key_pairs], input_order, indomain_max),
  decide(grown ++ taken ++ in_order ++ follows, dom_w_deg, indomain_max),
  decide(time, smallest, indomain_min),
]);

% For a free search. With no annotation at all, Chuffed can report variables that it never set.
% It would creep down from a poor solution a step at a time, so the cost is halved first.
ann: every_decision = seq_search([
  decide([cost], input_order, indomain_split),
  decide(grown ++ taken ++ in_order ++ follows, input_order, indomain_max),
  decide(time, smallest, indomain_min),
]);

% Solvers that take no warm start are given no hint. Some fail on a variable that is fixed already.
function ann: starting(array[int] of var int: variables, array[int] of int: values) =
  let { array[int] of int: free = [i | i in index_set(values) where not is_fixed(variables[i])] } in
  warm_start([variables[i] | i in free], [values[i] | i in free]);

ann: from_hint = seq_search([
  starting(
    [bool2int(each) | each in grown ++ taken] ++ time,
    [bool2int(each) | each in hint_grown ++ hint_taken] ++ hint_time
  ),
  every_decision,
]);

solve
  :: if guided_search then bottleneck_first
     elseif length(hint_time) > 0 then from_hint
     else every_decision endif
  minimize cost;
