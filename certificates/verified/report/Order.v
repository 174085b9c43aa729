(** The order of the lines. It makes sure that none is missing or left over; nothing is proved of this. *)

From Svo Require Export Agreement.

(** [Open] is the place for the next sample, or else for the first record after the samples.
    [SmoothedFrom] is for the rest of smoothed.jsonl, whose next line may have no lower [rank]. *)
Inductive slot := Open | StepOf (region : string) | SetOf (region : string) | ClosingOf (region : string) | LastRecord
                | EndOfCertificate | EndOfSets | SmoothedFrom (rank : nat) | TheSummary.

(** What is known of the newest sample. [complete_inputs] is whether the one before it had all its inputs. *)
Record latest := { its_truth : option (list number); its_time : option number; has_inputs : bool; complete_inputs : bool }.

(** [audit_entries] has each audited set with its region, the newest first. *)
Record progress := {
  due : list slot; tallies : list (string * tally); newest_sample : latest; whole_log : bool; in_loop : bool; uncovered : list string;
  audit_entries : list (string * audit_entry) }.

Definition names_in (F : layout) := map name (regions (says (head F))).

Definition first_progress (F : layout) :=
  {| due := [Open]; tallies := map (fun region => (region, no_tally (states (head F)))) (names_in F);
     newest_sample := {| its_truth := None; its_time := None; has_inputs := true; complete_inputs := true |};
     whole_log := true; in_loop := false; uncovered := []; audit_entries := [] |}.

Definition changed (region : string) (f : tally -> tally) := map (fun '(own, t) => (own, if String.eqb own region then f t else t)).

Definition is_living (m : machine) (all : list (string * tally)) (region : string) :=
  existsb (fun e => String.eqb (name (followed (its_track e))) region && if cells (its_track e) then false else true) (entries m)
  && match lookup region all with Some t => if stopped t then false else true | None => false end.

Definition closings (F : layout) := map ClosingOf (names_in F) ++ [LastRecord; EndOfCertificate; EndOfSets; SmoothedFrom 0; TheSummary].

Fixpoint position (region : string) (names : list string) : option nat :=
  match names with [] => None | own :: names => if String.eqb own region then Some 0%nat else option_map S (position region names) end.

(** Smoothed sets come by steps, and then by regions. *)
Definition rank_of (F : layout) (region : string) (k : nat) := do i <- position region (names_in F); Some (k * length (names_in F) + i)%nat.

(** In a closed loop, a region that the monitor has discarded has no further record. It counts as stopped here. *)
Fixpoint without_monitored (k : nat) (r : record) (slots : list slot) (all : list (string * tally)) :=
  match slots with
  | StepOf region :: rest =>
      if match r with Step own _ _ _ | Stop own => String.eqb own region | _ => false end then (slots, all)
      else without_monitored k r rest (changed region (with_stop k) all)
  | _ => (slots, all)
  end.

Definition summary_agrees (F : layout) (p : place) (m : machine) (g : progress) (j : json) :=
  let passes := among (uncovered g) in
  let complete := forallb (fun '(_, t) => (unproved t =? 0)%nat && if stopped t then false else true) (tallies g) in
  let decided := forallb (fun '(_, own) => is_decided own) (audit_entries g) in
  let audit_of region := map snd (filter (fun '(own, _) => String.eqb own region) (rev' (audit_entries g))) in
  let region_ok said '(e, (region, t)) :=
    (in_loop g && is_text said@"name" (name (followed (its_track e))) && if stopped t then true else false)
    || region_agrees F m passes said (verdict_of e) t (audit_of region) in
  fields j ["format"; "regions"]
    (["samples"; "whole_log"; "complete"; "limits"; "theorem"; "notes"] ++ when (passes a_fit) ["fit"]
     ++ when (passes the_loop) ["selected"; "switches"; "theorems"; "loop_limits"; "envelope"])
  && is_count 1 j@"format" && is_count (passed p) j@"samples" && is_flag (whole_log g) j@"whole_log"
  && (passes the_loop || is_flag (complete && decided) j@"complete") && limits_agree F p j@"limits"
  && agrees (read_list Some) (fun said => all_pairs region_ok said (List.combine (entries m) (tallies g))) j@"regions".

Definition next_sample (F : layout) (old : latest) (s : sample) (truth : option (list number)) (time : option number) :=
  check match its_time old, time with Some before, Some now => leb before now | _, _ => true end;
  Some {| its_truth := truth; its_time := time; has_inputs := (length (input s) =? input_width (head F))%nat; complete_inputs := has_inputs old |}.

(** The slots and the tallies after a record. [m] has taken it already, and [p] has not. *)
Definition next_slots (F : layout) (p : place) (m : machine) (g : progress) (r : record) : option (list slot * list (string * tally)) :=
  let k := pred (passed p) in
  let (slots, all) := if in_loop g then without_monitored k r (due g) (tallies g) else (due g, tallies g) in
  let slots := match slots, r with Open :: _, (Closing _ _ _ _ | Back _ _) => when (0 <? passed p)%nat (closings F) | _, _ => slots end in
  match slots, r with
  | Open :: _, Sample _ _ _ => Some (map StepOf (filter (is_living m all) (names_in F)) ++ slots, all)
  | Open :: _, (Opening _ | Pair _) => check negb (in_loop g) && (passed p =? 0)%nat; Some (slots, all)
  | Open :: _, Loop opening => check if opening then negb (in_loop g) && (passed p =? 0)%nat else in_loop g; Some (slots, all)
  | StepOf region :: rest, Step own _ _ has_set =>
      check String.eqb own region && complete_inputs (newest_sample g);
      if has_set then Some (when (is_living m all region) [SetOf region] ++ rest, all)
      else check is_living m all region; Some (rest, changed region without_set all)
  | StepOf region :: rest, Stop own => check String.eqb own region; Some (rest, changed region (with_stop k) all)
  | SetOf region :: rest, Claimed own step X proved =>
      check String.eqb own region && (step =? k)%nat; Some (rest, changed region (with_set k X proved (its_truth (newest_sample g))) all)
  | ClosingOf region :: _, Back own _ => check String.eqb own region && is_living m all region && negb (in_loop g); Some (slots, all)
  | SmoothedFrom least :: rest, Smoothed region step _ =>
      do rank <- rank_of F region step; check (least <=? rank)%nat; Some (SmoothedFrom (S rank) :: rest, changed region with_smoothed all)
  | ClosingOf region :: rest, Closing own witnesses boundedness _ =>
      do t <- lookup region all;
      check String.eqb own region && match witnesses with [] => true | _ => is_living m all region end
            && match boundedness with Some b => at_least (sizes b) (extreme t) | None => true end;
      Some (rest, all)
  | LastRecord :: rest, Last _ | (EndOfCertificate | EndOfSets | SmoothedFrom _) :: rest, EndOfFile => Some (rest, all)
  | TheSummary :: rest, Summary j => check summary_agrees F p m g j; Some (rest, all)
  | _, _ => None
  end.

(** A set from after a region's discard is sound, by [correct]. If the region has not been discarded, it is undecided. *)
Definition later_entry (m : machine) (region : string) (set : nat * stage) : option audit_entry :=
  do e <- find (fun e => String.eqb (name (followed (its_track e))) region) (entries m);
  match discarded (verdict_of e) with Some k => check (k <? fst set)%nat; Some (set, IsSound) | None => Some (set, IsUndecided) end.

(** The audited sets of a line. A verdict is taken as it is written: the machine has checked it. *)
Definition new_audit_entries (p : place) (m : machine) (j : json) (r : record) : option (list (string * audit_entry)) :=
  let written claim := do its_stage <- read_stage claim@"stage"; do said <- read_finding claim@"verdict"; Some (pred (passed p), its_stage, said) in
  match r with
  | Step region _ _ _ => option_map (map (pair region)) (or_else [] (read_list written) j@"claims")
  | Closing region _ _ later => option_map (map (pair region)) (map_all (later_entry m region) later)
  | _ => Some []
  end.

Definition next_progress (F : layout) (p : place) (m : machine) (g : progress) (j : json) (r : record) : option progress :=
  do (slots, all) <- next_slots F p m g r;
  do own <- match r with Sample s truth time => next_sample F (newest_sample g) s truth time | _ => Some (newest_sample g) end;
  let all := match r with Closing region _ _ _ => changed region (with_skipped (passed_over F j r)) all | _ => all end in
  do audit <- new_audit_entries p m j r;
  let left_out := passed_over F j r ++ when (negb (forallb (fun '(_, own) => is_decided own) audit)) [undecided_sets] in
  Some {| due := slots; tallies := all; newest_sample := own; whole_log := match r with Last whole => whole | _ => whole_log g end;
          in_loop := match r with Loop _ => true | _ => in_loop g end;
          uncovered := uncovered g ++ filter (fun what => negb (among (uncovered g) what)) left_out;
          audit_entries := rev_append audit (audit_entries g) |}.
