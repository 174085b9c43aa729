(** Extracts the checker to OCaml. Integers become Zarith's, and strings OCaml's own. These replacements are trusted. *)

From Coq Require Import Extraction ExtrOcamlBasic ExtrOcamlNativeString ExtrOcamlNatBigInt ExtrOcamlZBigInt.
From Svo Require Import SetIn LoopExample Example SeparationFolder LoopChecker Report.

Extract Inlined Constant String.eqb => "Stdlib.String.equal".
Extract Inlined Constant Nat.eqb => "Big_int_Z.eq_big_int".
Extract Inlined Constant Nat.leb => "Big_int_Z.le_big_int".
Extract Inlined Constant Nat.ltb => "Big_int_Z.lt_big_int".
Extract Inlined Constant Nat.min => "Big_int_Z.min_big_int".
Extract Inlined Constant Z.eqb => "Big_int_Z.eq_big_int".
Extract Inlined Constant Z.leb => "Big_int_Z.le_big_int".
Extract Inlined Constant Z.ltb => "Big_int_Z.lt_big_int".
Extract Constant Z.to_nat => "Big_int_Z.max_big_int Big_int_Z.zero_big_int".
Extract Constant Z.gcd => "Big_int_Z.gcd_big_int".
Extract Constant Z.log2 => "fun z -> Z.of_int (if Z.sign z > 0 then Z.log2 z else 0)".
Extract Constant Z.sqrt => "fun z -> if Big_int_Z.sign_big_int z < 0 then Big_int_Z.zero_big_int else Big_int_Z.sqrt_big_int z".

(** The driver gets functions, since extraction may rename a record's fields. *)
Definition region_name (v : verdict) := name (about v).
Definition last_step (v : verdict) := reached v.
Definition discard_step (v : verdict) := discarded v.
Definition is_explained (v : verdict) := explained v.
Definition is_continuous (F : layout) := continuous (says (head F)).
Definition period_in (F : layout) := fixed_period (says (head F)).
Definition has_fault (F : layout) := existsb (fun r => is_fault F (name r)) (regions (says (head F))).
Definition at_any_instant (F : layout) := any_instant (says (head F)).
Definition parts_of (a : number) := (mantissa a, exponent a, denominator a).

(** A fit's region, whether it scales the noise and the disturbance, and the factors that are proved to hold and to fail. *)
Definition fit_parts (own : fit_verdict) :=
  let f := the_fit own in
  (fitted_region f, (of_noise f, of_disturbance f), holding f, (check failing_proved own; failing f)).

(** The limits on one input sample, which each other one in a period shares; those on the outputs; and the bounds. *)
Definition proved_bounds (F : layout) (v : verdict) :=
  option_map (fun '(L, sizes) => (firstn (inputs F) (on_inputs L), on_outputs L, sizes)) (bounds v).

(** How many of a region's audited sets are shown to be sound, and how many unsound. *)
Definition audit_counts (audit : list (string * audit_entry)) (v : verdict) : nat * nat :=
  let own := map (fun '(_, (_, said)) => said) (filter (fun '(region, _) => String.eqb region (region_name v)) audit) in
  (length (filter (fun said => match said with IsSound => true | _ => false end) own),
   length (filter (fun said => match said with IsUnsound => true | _ => false end) own)).

(** Whether a first line is that of a separation's own certificate. *)
Definition opens_separation (j : json) : bool := holds_key j "separation".

Extraction Blacklist List String.
Extraction "checker.ml" fresh_whole feed_all wanted has_read needs_second concluded_with findings_json fit_parts region_name
  last_step discard_step is_explained is_continuous period_in has_fault at_any_instant parts_of proved_bounds audit_counts
  opens_separation open_folder feed_folder folder_wants separation_findings left_of_overlap.

Definition theorems :=
  (accepted_is_correct, valid_is_correct, fit_holds_sound, fit_fails_sound, whole_is_correct, separation_is_correct,
   concluded_is_correct, set_in_by_sample, in_ellipsoid_iff, some_log_fits, not_every_log_fits, some_motion_fits,
   some_loop_is_supervised).
Redirect "assumptions" Print Assumptions theorems.
