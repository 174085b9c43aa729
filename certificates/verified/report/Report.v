(** A folder's outcome with its fit, and what the theorems give as JSON. Nothing is proved of this file. *)

From Svo Require Import SeparationFolder LoopChecker.
From Svo Require Export Fit.

(** * Fits *)

(** The last line of a certificate, and the checker that has read it. *)
Record pass := { last_line : json; checked_by : whole_checker }.
Definition has_read (own : pass) : checker := observers (checked_by own).

Definition needs_second (main : pass) : bool :=
  match outcome_of (has_read main), (last_line main)@"fit"@"fails" with
  | _, (JEnd | JNull) => false
  | Valid _ _ _ _, _ => true
  | _, _ => false
  end.

(** A fit, with whether its smaller factor is proved to fail. *)
Record fit_verdict := { the_fit : fit; failing_proved : bool }.

(** A summary may round the factors apart. *)
Definition fit_agrees (f : fit) (j : json) : bool :=
  let bound := if of_noise f then if of_disturbance f then "both" else "noise" else "disturbance" in
  fields j [] ["fails"; "holds"; "region"; "bound"] && agrees read_number (leb (holding f)) j@"holds"
  && agrees (nullable read_number) (fun said => same_option leb said (failing f)) j@"fails"
  && agrees read_text (String.eqb (fitted_region f)) j@"region" && agrees read_text (String.eqb bound) j@"bound".

(** Spec.v does not have the parameters' names, but the second certificate must share them too. *)
Definition is_second_for (F : layout) (second : pass) : bool :=
  match has_read second with
  | Running below _ _ g =>
      match due g with [TheSummary] => negb (among (uncovered g) the_loop) | _ => false end
      && (if separation_of (has_read second) then false else true) && all_pairs String.eqb (parameter_names F) (parameter_names below)
  | _ => false
  end.

(** The outcome of a folder. [second] has read its second certificate, if it [needs_second].
    A loop that has been opened is covered. *)
Definition concluded_with (main second : pass) (summary : json) : outcome * option fit_verdict :=
  match outcome_of (has_read main), read_fit (last_line main)@"fit" with
  | Valid F all audit rest, Some f =>
      let others := filter (fun what => negb (String.eqb what a_fit)) rest in
      let valid fails left_out :=
        (Valid F all audit (others ++ left_out), Some {| the_fit := f; failing_proved := fails |}) in
      if among rest the_loop || if separation_of (has_read main) then true else false
      then (Invalid "a closed loop cannot be a fit, nor can a run with a separation", None)
      else if negb (shows_holding all f) then (Invalid "the fit's region has no witness", None)
      else if negb (agrees Some (fit_agrees f) summary@"fit") then (Invalid "the summary says what the fit does not prove", None)
      else match failing f, has_read second with
           | None, _ => valid false []
           | Some _, Blocked what => valid false [a_fit; what]
           | Some _, Refused why => (Invalid why, None)
           | Some low, below =>
               if is_second_for F second && shows_failing (has_read main) below f low then valid true []
               else (Invalid "the second certificate does not discard every region of this problem with the smaller factor", None)
           end
  | Valid F all audit rest, None =>
      let is_left what := negb (String.eqb what the_loop && if loop (checked_by main) then true else false) in
      (if among rest a_fit then Invalid "the fit is malformed" else Valid F all audit (filter is_left rest), None)
  | other, _ => (other, None)
  end.

(** * JSON *)

Definition text_json (s : string) := JText s None.
Definition count_json (n : nat) := JInt (Z.of_nat n).
Definition list_json {A} (each : A -> json) (l : list A) := JList (map each l).
Definition option_json {A} (some : A -> json) (a : option A) := match a with Some a => some a | None => JNull end.

(** The driver writes it as "p/q". *)
Definition number_json (a : number) :=
  JText "" (Some (Z.shiftl (mantissa a) (Z.max 0 (exponent a)), Z.to_pos (Z.shiftl (Zpos (denominator a)) (Z.max 0 (- exponent a))))).

Definition vector_json := list_json number_json.
Definition box_json : box -> json := list_json (fun range => vector_json [fst range; snd range]).

(** What makes a trajectory admissible, but for the matrices and the initial set. *)
Definition hypotheses_json (St : statement) (samples : nat) : json :=
  let region_json r := JList [text_json (name r); box_json (range r); option_json box_json (earlier r)] in
  JObject [("samples", count_json samples); ("own_plant", JBool (if own_plant St then true else false));
           ("continuous", JBool (continuous St)); ("constant", JBool (constant St));
           ("period", option_json number_json (fixed_period St));
           ("rate", count_json match sampled_by St with Some C => rate_of C | None => 1%nat end);
           ("free", JBool match sampled_by St with Some C => free_of C | None => false end);
           ("onset_between_samples", JBool (existsb (may_interrupt St) (regions St)));
           ("noise", box_json (noise St)); ("disturbance", box_json (disturbance St)); ("row_bounds", JBool (bounds_by_row St));
           ("constraints", count_json (length (constraints St)));
           ("outliers", list_json count_json [most_outliers St; window St]); ("regions", list_json region_json (regions St))].

(** The largest ‖A_j‖∞ of a region's one model, with the remainder added. The paper's own condition compares it with 1. *)
Definition state_gain (St : statement) (t : track) : option number :=
  let r := followed t in
  do P <- own_plant St; check (length (moving (range r) (range r)) <=? 11)%nat;
  do m <- model_of St P (fixed_period St) (range r) (whole_model t);
  let sums M := map (fold_right add zero) (plus_matrix (map (map abs) (on_state M)) one (on_state (slack m))) in
  largest (flat_map sums (vertices m)).

Definition bounds_json (F : layout) (own : limits * list number) : json :=
  let (L, sizes) := own in
  JObject [("states", vector_json sizes); ("inputs", vector_json (firstn (inputs F) (on_inputs L)));
           ("outputs", list_json (option_json number_json) (on_outputs L))].

(** The audited sets whose verdicts are proved. *)
Definition audit_json (own : audit_entry) : list json :=
  let '(k, its_stage, said) := own in
  let entry verdict :=
    [JList [count_json k; text_json match its_stage with BeforeMeasurement => "before" | AfterMeasurement => "after" end; text_json verdict]] in
  match said with IsSound => entry "sound" | IsUnsound => entry "unsound" | IsUndecided => [] end.

Definition region_json (F : layout) (m : machine) (g : progress) (own : entry * (string * tally)) : json :=
  let '(e, (region, t)) := own in
  let St := says (head F) in
  let v := verdict_of e in
  let audit := map snd (filter (fun '(other, _) => String.eqb other region) (rev' (audit_entries g))) in
  JObject [("name", text_json region); ("reached", count_json (reached v)); ("discarded_at", option_json count_json (discarded v));
           ("by_separation", JBool (is_discarded_by_tests m v)); ("explained", JBool (explained v)); ("last_box", option_json box_json (last_box t));
           ("smoothed", count_json (smoothed_seen t));
           ("ranges", match boxes_left v with [] => JNull | boxes => box_json (around_all boxes) end);
           ("attained", list_json vector_json (attained v)); ("outliers", list_json count_json (outliers v));
           ("onset", option_json (fun span => list_json count_json [fst span; snd span]) (onset_within v));
           ("bounds", option_json (bounds_json F) (bounds v)); ("audit", JList (flat_map audit_json audit));
           ("true_states", JList [count_json (truths_inside t); option_json count_json (truth_lost t)]);
           ("norm_A", option_json number_json (state_gain St (its_track e)))].

Definition fit_json (own : fit_verdict) : json :=
  let f := the_fit own in
  JObject [("region", text_json (fitted_region f)); ("noise", JBool (of_noise f)); ("disturbance", JBool (of_disturbance f));
           ("holds", number_json (holding f));
           ("fails", option_json number_json (check failing_proved own; failing f))].

(** A loop's verdict, and the switches that the discards lead to. *)
Definition loop_json (F : layout) (m : machine) (V : loop_verdict) : json :=
  let region_of g := ("region", text_json (name (guarded g))) in
  let performance_json '(g, B) :=
    JObject [region_of g; ("constant", JBool (for_constant B)); ("gain", number_json (gain_bound B));
             ("peaks", vector_json (peak_bounds B)); ("peaks_between_samples", option_json vector_json (peaks_between B))] in
  let discard_json '(g, k) :=
    JObject [region_of g; ("k", count_json k);
             ("constant", JBool (needs_constant g && negb (constant (says (head F))) && (0 <? length (parameter_names F))%nat))] in
  let pair_json own := JObject [("outputs", vector_json (fst own)); ("inputs", vector_json (snd own))] in
  let limits_json own :=
    JObject [("with_probe", pair_json (fst own)); ("without_probe", pair_json (snd own));
             ("probe", number_json (largest_probe V)); ("constant_in", list_json text_json (constant_in F V))] in
  let switch_json '(k, old, new) := JList [count_json k; option_json text_json old; option_json text_json new] in
  let gone := observers_discards (map verdict_of (entries m)) ++ map (fun own => (guarded (fst own), snd own)) (monitored V) in
  let (selected, switched) := selection_in (regions (says (head F))) gone m in
  JObject [("controllers", list_json performance_json (performances V)); ("monitored", list_json discard_json (monitored V));
           ("identified", option_json (fun own => JList [text_json (name (fst own)); count_json (snd own)]) (identified V));
           ("limits", option_json limits_json (final_limits V));
           ("selected", option_json text_json selected); ("switches", list_json switch_json switched)].

(** A separation's steps and margins, and what is shown of it. *)
Definition separation_json (F : layout) (X : separation) (shown : list (string * json)) : json :=
  let named := filter (fun own => negb (is_zero (snd own))) (List.combine (parameter_names F) (margins X)) in
  JObject (("steps", count_json (last_tested X)) :: ("margin", JObject (map (fun own => (fst own, number_json (snd own))) named)) :: shown).

Definition separates_json (F : layout) (own : separation * number * list number) : json :=
  let '(X, peak, sizes) := own in separation_json F X [("peak", number_json peak); ("largest_outputs", vector_json sizes)].

(** The members that a run's valid folder adds to the report. *)
Definition findings_json (main : pass) (fitted : option fit_verdict) : list (string * json) :=
  match has_read main with
  | Running F p m g =>
      [("hypotheses", hypotheses_json (says (head F)) (passed p));
       ("regions", list_json (region_json F m g) (List.combine (entries m) (tallies g))); ("fit", option_json fit_json fitted);
       ("loop", option_json (loop_json F m) (loop_verdict_in (checked_by main)));
       ("separation", option_json (separates_json F) (separation_of (has_read main)))]
  | _ => []
  end.

(** Those that a separation's own folder adds. *)
Definition separation_findings (F : layout) (X : separator) (shown : folder_claim) : list (string * json) :=
  let claim := its_claim X in
  [("hypotheses", hypotheses_json (says (head F)) (S (last_tested claim)));
   ("separation", match shown with
                  | Separates sizes => separates_json F (claim, peak_input X, sizes)
                  | Overlaps found =>
                      separation_json F claim [("overlap", list_json (fun r => text_json (name r)) [first_region found; second_region found])]
                  end)].

(** What an overlap says beyond what is proved. *)
Definition left_of_overlap (shown : folder_claim) : list string :=
  match shown with Overlaps found => when (for_any_input found) [other_inputs] | Separates _ => [] end.
