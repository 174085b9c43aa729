(** The rule [split]: at the step before, a coordinate is at most 0 or at least 0. *)

From Svo Require Export Frames.

Definition halved (f : frame) (i : nat) (below : bool) :=
  {| facts := facts f; count := count f; supposed := supposed f; stated := stated f; known := limit (known f) i below zero; given := given f |}.

Theorem split_sound log x f before fs k i : valid log x (f :: before :: fs) k ->
  valid log x (f :: halved before i true :: fs) k \/ valid log x (f :: halved before i false :: fs) k.
Proof.
  inversion 1 as [|? ? ? j ? ? ? ? ? Before]; subst; pose proof (valid_head _ _ _ _ _ Before) as (A & B & C & D).
  destruct (Rle_dec (x j i) 0); [left|right]; econstructor; eauto; eapply valid_replace; eauto;
    (split; [easy|]; split; [easy|]; split; [|easy]); apply limit_sound; auto; reals; lra.
Qed.
