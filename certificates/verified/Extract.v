(** Extracts the checker to OCaml. Integers become Zarith's, and strings OCaml's own. These replacements are trusted. *)

From Coq Require Import Extraction ExtrOcamlBasic ExtrOcamlNativeString ExtrOcamlNatBigInt ExtrOcamlZBigInt.
From Svo Require Import Main Example.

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
Extract Constant Z.sqrt => "fun z -> if Big_int_Z.sign_big_int z < 0 then Big_int_Z.zero_big_int else Big_int_Z.sqrt_big_int z".

(** The driver gets functions, since extraction may rename a record's fields. *)
Definition region_name (v : verdict) := name (about v).
Definition last_step (v : verdict) := reached v.
Definition discard_step (v : verdict) := discarded v.
Definition explained_step (v : verdict) := explained v.
Definition is_continuous (F : layout) := continuous (says (head F)).
Definition has_fault (F : layout) := existsb (fun r => is_fault F (name r)) (regions (says (head F))).
Definition at_any_instant (F : layout) := any_instant (says (head F)).
Definition parts_of (a : number) := (mantissa a, exponent a, denominator a).

(** The limits on one input sample, which each other one in a period shares; those on the outputs; and the bounds. *)
Definition proved_bounds (F : layout) (v : verdict) :=
  option_map (fun '(L, sizes) => (firstn (inputs F) (on_inputs L), on_outputs L, sizes)) (bounds v).

(** How many of a region's audited sets are shown to be sound, and how many unsound. A continuous plant's witnesses show nothing here. *)
Definition audit_counts (F : layout) (audit : list (string * audit_entry)) (v : verdict) : nat * nat :=
  let own := map (fun '(_, (_, said)) => said) (filter (fun '(region, _) => String.eqb region (region_name v)) audit) in
  (length (filter (fun said => match said with IsSound => true | _ => false end) own),
   length (filter (fun said => match said with IsUnsound => negb (is_continuous F) | _ => false end) own)).

Extraction Blacklist List String.
Extraction "checker.ml" feed wanted outcome_of region_name last_step discard_step explained_step
  is_continuous has_fault at_any_instant parts_of proved_bounds audit_counts.

Definition theorems := (accepted_is_correct, valid_is_correct, some_log_fits, not_every_log_fits).
Redirect "assumptions" Print Assumptions theorems.
