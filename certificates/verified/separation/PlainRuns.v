(** Admissible trajectories are all that a separation asks of them. *)

From Coq Require Import Classical_Prop.
From Svo Require Export Separations Drives.

(** So it is with the statement's own drive and period. *)
Theorem runs_are_plain St n m : gives_plain_runs St (drive_for St n m) (fixed_period St) (admissible St).
Proof.
  intros P log r T last Plant Separable Listed Admissible.
  apply andb_prop in Separable
    as [[[[ByRow%negb_true_iff Outliers%Nat.eqb_eq]%andb_prop Window%Nat.ltb_lt]%andb_prop Faults]%andb_prop Periodic].
  assert (NoFault : earlier r = None).
  { apply (proj1 (forallb_forall _ _) Faults) in Listed; now destruct (earlier r). }
  destruct Admissible as [Starts InRange InEarlier AtOnset KeepsValues _ Follows _ FewOutliers].
  assert (Onset : onset T = 0%nat).
  { destruct (onset T); [reflexivity|]; destruct (InEarlier 0%nat ltac:(lia)) as (b & Earlier & _); congruence. }
  assert (Sampled : forall k, at_sample T k = parameters T k).
  { intro k; unfold at_sample; destruct (Nat.eqb_spec k (onset T)) as [->|]; [|reflexivity].
    destruct AtOnset as [Same|(_ & b & Earlier & _)]; congruence. }
  split.
  - exact Starts.
  - intro k; apply InRange; lia.
  - intros Constant k; induction k as [|k IH]; [reflexivity|].
    rewrite <- IH; apply functional_extensionality, KeepsValues; [exact Constant|lia].
  - intros k s j y low high Tested Sample Measured Side.
    assert (Explains : ~ ~ explains St T s k).
    { intro Outlier; enough (length [k] <= most_outliers St)%nat by (simpl in *; lia).
      apply (FewOutliers k [k] Tested); [repeat constructor; easy|].
      intros i [<-|[]]; split; [now exists s|lia]. }
    apply NNPP in Explains; rewrite explains_iff in Explains; specialize (Explains j y low high Measured).
    unfold output, plant_at, noise_range in Explains; rewrite Plant, Sampled, Side, ByRow in Explains;
      now apply Explains.
  - intros k s Before Sample; specialize (Follows k s Before Sample).
    unfold moves in Follows; unfold fixed_period, drive_for; destruct (sampled_by St) as [C|].
    + unfold duration in Follows; destruct (period_of C) as [h|]; [|discriminate].
      rewrite Sampled in Follows; apply (flows_as_stated _ _ _ _ _ _ _ ByRow) in Follows.
      unfold plant_at in Follows; now rewrite Plant in Follows.
    + unfold plant_at in Follows; rewrite Plant in Follows; destruct Follows as (d & Disturbs & Next).
      exists d; split; [|exact Next].
      apply within_each; intros l low high Side; specialize (Disturbs l _ Side).
      unfold in_scaled, disturbance_factor, by_row in Disturbs; rewrite ByRow in Disturbs.
      apply abs_le_iff in Disturbs; cbn [fst snd] in Disturbs; lra.
Qed.
