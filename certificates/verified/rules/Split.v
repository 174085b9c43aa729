(** The rule [split]: at the step before, a coordinate is at most 0 or at least 0. *)

From Svo Require Export Frames.

(** The frame, with its box cut to x_i <= 0 if [below], and otherwise to x_i >= 0. *)
Definition halved (f : frame) (i : nat) (below : bool) :=
  {| facts := facts f; count := count f; supposed := supposed f; stated := stated f;
     known := limit (known f) i below zero; given := given f |}.

(** The state at the step before is in one of the two halves. *)
Theorem split_sound log x f before fs k i : valid log x (f :: before :: fs) k ->
  valid log x (f :: halved before i true :: fs) k \/ valid log x (f :: halved before i false :: fs) k.
Proof.
  intro Valid.
  inversion Valid as [|? ? ? j s Holds Leads Sample Applied Before]; subst.
  assert (Half : forall below : bool, (if below then x j i <= zero else zero <= x j i) ->
            valid log x (f :: halved before i below :: fs) (S j)).
  { intros below Side.
    apply (valid_newer _ _ _ _ _ _ _ Holds Leads Sample Applied).
    apply (valid_replace _ _ before); [exact Before|reflexivity|].
    destruct (valid_head _ _ _ _ _ Before) as (Facts & Stated & Inside & Context).
    exact (conj Facts (conj Stated (conj (limit_sound _ _ _ _ _ Inside Side) Context))). }
  destruct (Rle_dec (x j i) zero) as [Below|Above].
  - left; exact (Half true Below).
  - right; apply (Half false); lra.
Qed.
