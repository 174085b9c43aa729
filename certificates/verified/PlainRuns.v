(** Admissible trajectories are all that a separation asks of them. *)

From Coq Require Import Classical_Prop.
From Svo Require Export Overlaps.

(** Without a fault, an outlier or bounds by row, only the moves are left to be shown. *)
Lemma admissible_is_plain St enclosures W period :
  (forall P r T s k, own_plant St = Some P -> bounds_by_row St = false -> earlier r = None ->
    moves St enclosures r T s k ->
     let f := dynamics_at P (parameters T k) in
     match period with
     | Some h => motion W (steady f) (value h) (state T k) (vector_of (input s)) (state T (S k))
     | None => exists d, within (push_bounds W) d /\ forall i, state T (S k) i = f (state T k) (vector_of (input s)) d i
     end) ->
  gives_plain_runs St W period (admissible St enclosures).
Proof.
  intros Moves P log r T last Plant Separable Listed Admissible.
  apply andb_prop in Separable
    as [[[ByRow%negb_true_iff Outliers%Nat.eqb_eq]%andb_prop Window%Nat.ltb_lt]%andb_prop Faults].
  assert (NoFault : earlier r = None).
  { apply (proj1 (forallb_forall _ _) Faults) in Listed; now destruct (earlier r). }
  destruct Admissible as [Starts InRange InEarlier AtOnset KeepsValues Follows _ FewOutliers].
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
  - intros k s Before Sample; now apply (Moves P r), Follows.
Qed.

(** A discrete plant's moves are such. *)
Theorem discrete_runs_are_plain C enclosures : continuous (statement_in C) = false -> its_period C = None ->
  gives_plain_runs (statement_in C) (drive_in C) (its_period C) (admissible (statement_in C) enclosures).
Proof.
  intros Discrete ->; apply admissible_is_plain; intros P r T s k Plant ByRow _.
  unfold moves, plant_at; rewrite Discrete, Plant; intros (d & Disturbs & Next); exists d; split; [|exact Next].
  apply within_each; intros l low high Side; specialize (Disturbs l _ Side).
  unfold in_scaled, disturbance_factor, by_row in Disturbs; rewrite ByRow in Disturbs.
  apply abs_le_iff in Disturbs; cbn [fst snd] in Disturbs; lra.
Qed.

(** A witness that passes is an admissible trajectory. *)
Theorem witnesses_are_taken St enclosures : takes_witnesses St (admissible St enclosures).
Proof.
  intros r log w Passes; eexists; rewrite <- (app_nil_r log) at 1; exact (witness_admissible _ _ _ _ _ _ Passes).
Qed.
