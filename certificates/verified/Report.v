(** A folder's outcome with its fit, and what the theorems give as JSON. Nothing is proved of this file. *)

From Svo Require Export Fit.

(** * Fits *)

(** The first and the last line of a certificate, and the checker that has read it. *)
Record pass := { first_line : json; last_line : json; has_read : checker }.

Definition needs_second (main : pass) : bool :=
  match outcome_of (has_read main), (last_line main)@"fit"@"fails" with
  | _, (JEnd | JNull) => false
  | Valid _ _ _ _, _ => true
  | _, _ => false
  end.

(** A fit, with whether each of its factors is proved. *)
Record fit_verdict := { the_fit : fit; holding_proved : bool; failing_proved : bool }.

(** A summary may round the factors apart. *)
Definition fit_agrees (f : fit) (j : json) : bool :=
  let bound := if of_noise f then if of_disturbance f then "both" else "noise" else "disturbance" in
  fields j [] ["fails"; "holds"; "region"; "bound"] && agrees read_number (leb (holding f)) j@"holds"
  && agrees (nullable read_number) (fun said => same_option leb said (failing f)) j@"fails"
  && agrees read_text (String.eqb (fitted_region f)) j@"region" && agrees read_text (String.eqb bound) j@"bound".

(** Spec.v has neither the parameters' names nor the sampling, but the second certificate must share them too. *)
Definition is_second_for (F : layout) (main second : pass) : bool :=
  let period own := read_number (first_line own)@"statement"@"sampling"@"period" in
  match has_read second with
  | Running below _ _ g =>
      match due g with [TheSummary] => negb (among (uncovered g) the_loop) | _ => false end
      && same_option eqb (period main) (period second) && (per_sample F =? per_sample below)%nat
      && Bool.eqb (free F) (free below) && all_pairs String.eqb (parameter_names F) (parameter_names below)
  | _ => false
  end.

(** Whether a region has a witness that has been passed over. *)
Definition has_unread_witness (c : checker) (region : string) : bool :=
  match c with
  | Running _ _ _ g => match lookup region (tallies g) with Some t => among (skipped t) a_witness | None => false end
  | _ => false
  end.

(** The outcome of a folder. [second] has read its second certificate, if it [needs_second]. *)
Definition concluded_with (main second : pass) (summary : json) : outcome * option fit_verdict :=
  match outcome_of (has_read main), read_fit (last_line main)@"fit" with
  | Valid F all audit rest, Some f =>
      let holds := shows_holding all f in
      let others := filter (fun what => negb (String.eqb what a_fit)) rest in
      let valid fails left_out :=
        (Valid F all audit (others ++ left_out), Some {| the_fit := f; holding_proved := holds; failing_proved := fails |}) in
      if among rest the_loop then (Invalid "a closed loop cannot be a fit", None)
      else if negb (holds || has_unread_witness (has_read main) (fitted_region f)) then (Invalid "the fit's region has no witness", None)
      else if negb (agrees Some (fit_agrees f) summary@"fit") then (Invalid "the summary says what the fit does not prove", None)
      else match failing f, has_read second with
           | None, _ => valid false []
           | Some _, Blocked what => valid false [a_fit; what]
           | Some _, Refused why => (Invalid why, None)
           | Some low, below =>
               if is_second_for F main second && shows_failing (has_read main) below f low then valid true []
               else (Invalid "the second certificate does not discard every region of this problem with the smaller factor", None)
           end
  | Valid _ _ _ rest as own, None => (if among rest a_fit then Invalid "the fit is malformed" else own, None)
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
           ("onset_between_samples", JBool (existsb (may_interrupt St) (regions St)));
           ("noise", box_json (noise St)); ("disturbance", box_json (disturbance St)); ("row_bounds", JBool (bounds_by_row St));
           ("constraints", count_json (length (constraints St)));
           ("outliers", list_json count_json [most_outliers St; window St]); ("regions", list_json region_json (regions St))].

(** The largest ‖A_j‖∞ of a region's one model, with the remainder added. The paper's own condition compares it with 1. *)
Definition state_gain (St : statement) (t : track) : option number :=
  let r := followed t in
  do P <- own_plant St; check (length (moving (range r) (range r)) <=? 11)%nat;
  do m <- model_of St P None (range r) (whole_model t);
  let sums M := map (fold_right add zero) (plus_matrix (map (map abs) (on_state M)) one (on_state (slack m))) in
  largest (flat_map sums (vertices m)).

Definition bounds_json (F : layout) (own : limits * list number) : json :=
  let (L, sizes) := own in
  JObject [("states", vector_json sizes); ("inputs", vector_json (firstn (inputs F) (on_inputs L)));
           ("outputs", list_json (option_json number_json) (on_outputs L))].

(** The audited sets whose verdicts are proved. A continuous plant's witnesses prove nothing here. *)
Definition audit_json (St : statement) (own : audit_entry) : list json :=
  let '(k, its_stage, said) := own in
  let entry verdict :=
    [JList [count_json k; text_json match its_stage with BeforeMeasurement => "before" | AfterMeasurement => "after" end; text_json verdict]] in
  match said with IsSound => entry "sound" | IsUnsound => when (negb (continuous St)) (entry "unsound") | IsUndecided => [] end.

Definition region_json (F : layout) (g : progress) (own : entry * (string * tally)) : json :=
  let '(e, (region, t)) := own in
  let St := says (head F) in
  let v := verdict_of e in
  let audit := map snd (filter (fun '(other, _) => String.eqb other region) (rev' (audit_entries g))) in
  JObject [("name", text_json region); ("reached", count_json (reached v)); ("discarded_at", option_json count_json (discarded v));
           ("explained", JBool (explained v)); ("last_box", option_json box_json (last_box t));
           ("smoothed", count_json (smoothed_seen t));
           ("ranges", match boxes_left v with [] => JNull | boxes => box_json (around_all boxes) end);
           ("attained", list_json vector_json (attained v)); ("outliers", list_json count_json (outliers v));
           ("onset", option_json (fun span => list_json count_json [fst span; snd span]) (onset_within v));
           ("bounds", option_json (bounds_json F) (bounds v)); ("audit", JList (flat_map (audit_json St) audit));
           ("true_states", JList [count_json (truths_inside t); option_json count_json (truth_lost t)]);
           ("norm_A", option_json number_json (state_gain St (its_track e)))].

Definition fit_json (own : fit_verdict) : json :=
  let f := the_fit own in
  JObject [("region", text_json (fitted_region f)); ("noise", JBool (of_noise f)); ("disturbance", JBool (of_disturbance f));
           ("holds", option_json number_json (check holding_proved own; Some (holding f)));
           ("fails", option_json number_json (check failing_proved own; failing f))].

(** The members that a valid folder adds to the report. *)
Definition findings_json (c : checker) (fitted : option fit_verdict) : list (string * json) :=
  match c with
  | Running F p m g =>
      [("hypotheses", hypotheses_json (says (head F)) (passed p));
       ("assumes", list_json text_json (when (continuous (says (head F))) ["enclosures"]));
       ("regions", list_json (region_json F g) (List.combine (entries m) (tallies g))); ("fit", option_json fit_json fitted)]
  | _ => []
  end.
