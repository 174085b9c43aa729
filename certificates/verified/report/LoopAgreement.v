(** Holds summary.json against the verdict on a loop. Nothing is proved of this. *)

From Svo Require Export ReadLoop Order.

Definition without_keys (keys : list string) (j : json) :=
  match j with JObject pairs => JObject (filter (fun pair => negb (among keys (fst pair))) pairs) | _ => j end.

Definition is_name (own : option string) := agrees (nullable read_text) (same_option String.eqb own).
Definition is_word (word : string) := agrees read_text (String.eqb word).
Definition are_doubles (own : list number) := is_vector (Some (map rounded_up own)).

(** The greatest double that is no larger than a, which is not negative. *)
Definition rounded_down (a : number) : number :=
  let e := last_place a in let (p, q) := in_units a e in {| mantissa := p / q; exponent := e; denominator := 1 |}.

(** * Switches: the first region that is left is selected *)

Definition selected_at (all : list region) (gone : list (region * nat)) (k : nat) : option string :=
  option_map name (find (fun r => match gone_at gone r with Some at_step => (k <? at_step)%nat | None => true end) all).

(** Each switch's step, and the regions before and after it. *)
Definition switches_in (all : list region) (gone : list (region * nat)) : list (nat * option string * option string) :=
  flat_map (fun k =>
    let old := match k with O => option_map name (hd_error all) | S before => selected_at all gone before end in
    let new := selected_at all gone k in
    when (negb (same_option String.eqb old new)) [(k, old, new)]) (seq 0 (S (list_max (map snd gone)))).

(** The region that is selected at the end, and the switches. A separation's tests close the loop at their step, with a
    switch from no controller. *)
Definition selection_in (all : list region) (gone : list (region * nat)) (m : machine) :=
  let selected := selected_at all gone (list_max (map snd gone)) in
  match tested_at (its_checks m) with
  | None => (selected, switches_in all gone)
  | Some k =>
      match (check (k <? taken m)%nat; selected_at all gone k) with
      | Some first => (selected, (k, None, Some first) :: filter (fun '(step, _, _) => k <? step)%nat (switches_in all gone))
      | None => (None, [])
      end
  end.

Definition is_switch (j : json) (own : nat * option string * option string) :=
  let '(k, old, new) := own in
  fields j ["k"; "from"; "to"] [] && is_count k j@"k" && is_name old j@"from" && is_name new j@"to".

(** * The theorems *)

Definition theorems_agree (m : machine) (V : loop_verdict) (selected : option string) (j : json) :=
  let stable := if final_limits V then "proved" else "not established" in
  fields j ["1"; "2"; "3"] [] && is_word stable j@"1" && is_word stable j@"3"
  && is_word match final_limits V, tested_at (its_checks m), identified V, selected with
             | Some _, Some _, _, _ => "proved"
             | _, _, Some _, Some _ => "proved for this run"
             | _, _, _, _ => "not established"
             end j@"2".

(** The regions in which Theorems 1 and 3 need constant parameters. *)
Definition constant_in (F : layout) (V : loop_verdict) : list string :=
  map (fun g => name (guarded g))
    (filter (fun g => needs_constant g && (0 <? length (parameter_names F))%nat) (all_guards V)).

Definition loop_limits_agree (F : layout) (V : loop_verdict) (j : json) :=
  let are_limits (L : loop_limits) said := are_doubles (fst L) said@"outputs" && are_doubles (snd L) said@"inputs" in
  match final_limits V with
  | Some (probed, quiet) =>
      fields j ["outputs"; "inputs"; "probe"; "constant_parameters"; "without_probe"] []
      && fields j@"without_probe" ["outputs"; "inputs"] [] && are_limits probed j && are_limits quiet j@"without_probe"
      && agrees read_number (fun said => eqb said (rounded_down (largest_probe V))) j@"probe"
      && agrees (read_list read_text) (all_pairs String.eqb (constant_in F V)) j@"constant_parameters"
  | None => false
  end.

(** An envelope is drawn no higher than 10^300. *)
Definition envelope_agrees (own : option (list number)) (j : json) :=
  let top := whole (Z.pow 10 300) in is_vector (option_map (map (fun a => rounded_up (min a top))) own) j.

(** * A region *)

Definition bounds_agree (F : layout) (B : performance) (j : json) :=
  fields j (["gain"; "peaks"] ++ when (free F) ["held_disturbance_only"] ++ if peaks_between B
    then ["peaks_between_samples"] else []) []
  && agrees read_number (eqb (rounded_up (gain_bound B))) j@"gain" && are_doubles (peak_bounds B) j@"peaks"
  && is_flag true j@"held_disturbance_only"
    && is_vector (option_map (map rounded_up) (peaks_between B)) j@"peaks_between_samples".

Definition proof_key (B : performance) : string := if for_constant B then "constant" else "varying".

Definition design_agrees (F : layout) (d : design) (j : json) :=
  fields j (map proof_key (its_performances d)) []
    && forallb (fun B => bounds_agree F B j@(proof_key B)) (its_performances d).

(** Order.v takes a region whose records end as stopped, and passes over its entry. Unless its observer did stop first,
    they must end where the monitor discards it. [usual] tests an entry against the observer's own verdict. *)
Definition ending_agrees (usual : json -> bool) (has_stopped : bool) (ended tripped : option nat) (j : json) :=
  match tripped, ended with
  | None, None => true
  | None, Some _ => has_stopped && usual j
  | Some k, _ =>
      let own := ["discarded_at"; "discarded_by"; "status"; "lower"; "upper"; "cells";
        "parameters"] ++ when (negb has_stopped) ["stopped_at"] in
      let others := match without_keys own j with JObject pairs => JObject (("discarded_at", JNull) :: pairs) | other =>
        other end in
      (has_stopped || same_option Nat.eqb ended tripped && is_step None j@"stopped_at")
      && holds_key j "discarded_at" && is_step tripped j@"discarded_at" && is_word "monitor" j@"discarded_by"
      && is_word "discarded" j@"status" && is_vector None j@"lower" && is_vector None j@"upper"
      && is_vector (Some []) j@"cells" && agrees Some (fun ranges => fields ranges [] []) j@"parameters" && usual others
  end.

(** [stops] names the regions whose observers have stopped. *)
Definition loop_summary_agrees (F : layout) (m : machine) (g : progress) (designs : list design) (V : loop_verdict)
    (others : list (region * nat)) (stops : list string) (envelopes : list (option (list number))) (j : json) : bool :=
  let all := regions (says (head F)) in
  let tripped := map (fun own => (guarded (fst own), snd own)) (monitored V) in
  let gone := others ++ tripped in
  let audit_of region := map snd (filter (fun '(own, _) => String.eqb own region) (rev' (audit_entries g))) in
  let region_ok said '(d, (e, (region, t))) :=
    agrees Some (design_agrees F d) said@"controller"
    && ending_agrees (fun entry => region_agrees F m (among (uncovered g)) entry (verdict_of e) t (audit_of region))
                     (among stops region) (stopped t) (gone_at tripped (its_region d)) said in
  let complete := forallb (fun '(_, t) => (unproved t =? 0)%nat) (tallies g) && (length stops =? 0)%nat
                  && forallb (fun '(_, own) => is_decided own) (audit_entries g) in
  let (selected, switched) := selection_in all gone m in
  is_flag complete j@"complete" && is_name selected j@"selected"
  && agrees (read_list Some) (fun said => all_pairs is_switch said switched) j@"switches"
  && agrees Some (theorems_agree m V selected) j@"theorems" && agrees Some (loop_limits_agree F V) j@"loop_limits"
  && agrees (read_list Some) (all_pairs envelope_agrees envelopes) j@"envelope"
  && agrees (read_list Some) (fun said =>
    all_pairs region_ok said (List.combine designs (List.combine (entries m) (tallies g)))) j@"regions".
