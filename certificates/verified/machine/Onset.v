(** Until its onset, a fault's trajectory is one of the earlier region. So once that has none, the fault has set in. *)

From Svo Require Export Cover.

(** Up to a step k before its onset, a fault's trajectory is admissible for any region that is no fault and holds the earlier box. *)
Theorem before_onset St log fault healthy b T last k :
  admissible St log fault T last -> earlier fault = Some b -> contained b (range healthy) = true ->
  earlier healthy = None -> (k <= last)%nat -> (k < onset T)%nat -> exists U, admissible St log healthy U k.
Proof.
  intros [Starts _ Earlier _ Keeps _ Follows Constraints Few] Fault Contained NoFault Time Onset.
  set (U := {| state := state T; parameters := fun j => parameters T (Nat.min j k); onset := 0; at_onset := parameters T 0%nat |}).
  assert (Sampled : forall j, (j <= k)%nat -> at_sample U j = at_sample T j).
  { intros j Before; unfold at_sample; cbn [U parameters onset at_onset].
    destruct (Nat.eqb_spec j (onset T)); [lia|].
    destruct (Nat.eqb_spec j 0) as [->|]; [easy|now rewrite Nat.min_l]. }
  exists U; constructor; cbn [U state parameters onset at_onset].
  - exact Starts.
  - intros j _; destruct (Earlier (Nat.min j k)) as (own & Own & Within); [lia|].
    apply (contained_sound b); congruence.
  - easy.
  - now left.
  - intros Constant j _ i; destruct (le_lt_dec k j).
    + now rewrite !Nat.min_r by lia.
    + rewrite !Nat.min_l by lia; apply Keeps; (easy || lia).
  - discriminate.
  - intros j s Before Sample; specialize (Follows j s ltac:(lia) Sample).
    unfold moves in *; rewrite Sampled by lia.
    cbn [U state parameters]; now rewrite Nat.min_l by lia.
  - intros j Before; apply Constraints; lia.
  - intros j some Before Distinct Outliers; apply (Few j); [lia|easy|].
    intros i ((s & Sample & Unexplained) & Window)%Outliers; split; [|easy].
    exists s; split; [easy|].
    unfold explains, output in *; now rewrite Sampled in Unexplained by lia.
Qed.
