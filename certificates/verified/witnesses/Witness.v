(** Witnesses. A discrete plant's trajectory is simulated exactly, and a continuous plant's within some radii. Each
    condition must hold for every state within those. *)

From Svo Require Import Stepping.
From Svo Require Export Balls Output Vertices.

(** A continuous plant's fault may act already for the [early_share] of the move before the step at which it [sets_in]. *)
Record witness := {
  first_state : list number; weights : list number; values : list (list number); pushes : list (list number);
  left_out : list nat; sets_in : option nat; early_share : option number; witness_slices : nat; witness_unit : positive }.

(** The features at p. Where they are undefined, no witness is accepted. *)
Definition is_defined (P : plant) (p : list number) := if feature_values P p then true else false.
Definition features_of (P : plant) (p : list number) := match feature_values P p with Some point => point | None => [] end.

Definition applied_to (M : affine) (x u d : list number) : list number :=
  axpy (axpy (axpy (offset M) one (product (on_disturbance M) d)) one (product (on_input M) u)) one (product (on_state M) x).

(** That is exact. *)
Lemma applied_to_sound M x u d i : vector_of (applied_to M x u d) i = apply M (vector_of x) (vector_of u) (vector_of d) i.
Proof. unfold applied_to, apply; reals; ring. Qed.

(** A plant's dynamics or its outputs at p. *)
Definition matrices_at (P : plant) (F : family) (p : list number) := at_point (fixed F) (slopes F) (features_of P p).

(** Whether some rows hold within the radii of x; or at x. *)
Definition all_satisfy (H : rows) (x radii : list number) :=
  forallb (fun row => leb (add (inner (fst row) x) (row_spread (fst row) radii)) (snd row)) H.
Definition point_satisfies (H : rows) (x : list number) := all_satisfy H x [].

Definition starts_at (X : initial_set) (x w : list number) : bool :=
  match X with
  | Rows H => point_satisfies H x
  | Vertices n G => forallb (leb zero) w && eqb (inner (repeat one n) w) one && same x (product G w)
  | Zonotope centre G => forallb (fun a => leb (abs a) one) w && same x (plus_times centre one (product G w))
  end.

(** Whether each state within the radii of x explains a sample. *)
Definition all_explain (St : statement) (s : sample) (p x radii : list number) :=
  let M := matrices_at (plant_at St s) (outputs (plant_at St s)) p in
  let ys := applied_to M x (input s) [] in
  forallb (fun j => match nth_error (measured s) j, noise_range St s j with
                    | Some (Some y), Some (low, high) =>
                        let n := sub y (nth j ys zero) in
                        let spread := row_spread (nth j (on_state M) []) radii in
                        leb low (sub n spread) && leb (add n spread) high
                    | _, _ => true
                    end) (seq 0 (length (measured s))).

(** The matrices at a point's features are the plant's. *)
Lemma matrices_at_sound P F p x u d i : is_defined P p = true ->
  apply (matrices_at P F p) x u d i = apply_at F (features_at P (vector_of p)) x u d i.
Proof.
  unfold is_defined, matrices_at, features_of; destruct feature_values as [point|] eqn:Point; [intros _|easy].
  unfold apply_at; now rewrite <- (weighted_ext _ _ _ _ _ _ _ (fun j => feature_values_sound _ _ _ j Point)), at_point_sound.
Qed.

(** So a trajectory that has such a state and those parameters explains the sample. *)
Lemma all_explain_sound St s p x radii T k : all_explain St s p x radii = true -> is_defined (plant_at St s) p = true ->
  is_around x radii (state T k) -> at_sample T k = vector_of p -> explains St T s k.
Proof.
  unfold all_explain; rewrite forallb_forall; intros Each Defined Around Sampled.
  apply explains_iff; intros j y low high Measured Range.
  specialize (Each j ltac:(apply in_seq; split; [lia|apply nth_error_Some; congruence])); rewrite Measured, Range in Each.
  apply andb_prop in Each as [Low%leb_true High%leb_true].
  unfold output, outputs_at; rewrite Sampled, <- (matrices_at_sound _ _ _ _ _ _ _ Defined).
  set (M := matrices_at _ _ p) in *; pose proof (row_spread_sound (nth j (on_state M) []) _ _ _ Around) as Spread.
  pose proof (applied_to_sound M x (input s) [] j) as Middle; rewrite vector_of_nth in Middle.
  rewrite value_sub, value_sub, Middle in Low; rewrite value_add, value_sub, Middle in High.
  unfold apply, times in *; pose proof (dot_ext (nth j (on_disturbance M) []) _ _ vector_of_nil) as Undisturbed; lra.
Qed.

Definition point_disturbs (St : statement) (s : sample) (d : list number) :=
  let sizes := spans_at St s (half_widths (disturbance St)) in
  let centred := axpy d (neg one) (centres (disturbance St)) in
  forallb (fun i => leb (abs (nth i centred zero)) (nth i sizes zero)) (seq 0 (length sizes)).

(** That tests the bounds in force. *)
Lemma point_disturbs_sound St s d : point_disturbs St s d = true -> disturbs St s (vector_of d).
Proof.
  unfold point_disturbs; rewrite forallb_forall, disturbs_iff, bounded_iff; intros Each i Channel.
  assert (Small : In i (seq 0 (length (spans_at St s (half_widths (disturbance St)))))) by (apply in_seq; lia).
  apply Each, leb_true in Small; rewrite value_abs, <- !vector_of_nth, vector_axpy, value_neg, value_one in Small.
  rewrite abs_between in *; lra.
Qed.

(** The test of rows is sound. *)
Lemma all_satisfy_sound H middle radii x : all_satisfy H middle radii = true -> is_around middle radii x -> satisfies H x.
Proof.
  unfold all_satisfy; rewrite forallb_forall; intros Each Around; apply Forall_forall; intros row Holds%Each%leb_true.
  pose proof (row_spread_sound (fst row) _ _ _ Around) as Spread; rewrite value_add, value_inner in Holds; lra.
Qed.

Lemma point_satisfies_sound H x : point_satisfies H x = true -> satisfies H (vector_of x).
Proof. intro Test; now apply (all_satisfy_sound _ _ _ _ Test), around_exactly. Qed.

Lemma each_entry (P : R -> Prop) test w : P 0 -> (forall a, test a = true -> P (value a)) -> forallb test w = true -> forall j, P (vector_of w j).
Proof. rewrite forallb_forall; intros Z Test All j; unfold vector_of; destruct nth_error eqn:N; eauto using nth_error_In. Qed.

Lemma starts_at_sound X x w : starts_at X x w = true -> starts_in X (vector_of x).
Proof.
  destruct X; simpl; intros Test; [now apply point_satisfies_sound|..]; exists (vector_of w); apply andb_prop in Test as [Test Same].
  - apply andb_prop in Test as [Signs Sum]; repeat split; [|now reals|intro; rewrite (same_vector _ _ _ Same); now reals].
    apply (each_entry (Rle 0) _ _ (Rle_refl 0)) with (2 := Signs); intros; now reals.
  - split; [|intro; rewrite (same_vector _ _ _ Same), vector_plus_times; reals; ring].
    apply (each_entry (fun v => Rabs v <= 1)) with (3 := Test); [rewrite Rabs_R0; lra|intros; now reals].
Qed.

Section Witness.
  Variables (St : statement) (r : region) (kept : list sample) (w : witness).
  Let steps := length kept.

  Definition witness_onset := if earlier r then match sets_in w with Some k => k | None => steps end else 0%nat.

  (** The parameters at step k. A fault that has not set in within the log does so just after it. *)
  Definition values_at (k : nat) : list number :=
    if ((witness_onset =? steps) && (k =? steps))%nat then map fst (range r)
    else nth (Nat.min k (Nat.min (pred steps) (pred (length (values w))))) (values w) [].

  Definition parameters_ok (k : nat) :=
    (if (k <? witness_onset)%nat then match earlier r with Some b => point_in b (values_at k) | None => false end
     else point_in (range r) (values_at k))
    && (negb (constant St) || (k =? steps) || (S k =? witness_onset) || same (values_at (S k)) (values_at k))%nat.

  (** With an early share, the fault sets in during the move before its first step. That move is then the onset of Spec.v,
      and has the next step's parameters at its end. *)
  Definition early_ok : bool :=
    match early_share w with
    | Some share => may_interrupt St r && (0 <? witness_onset)%nat && (witness_onset <? steps)%nat
                    && negb (leb share zero) && negb (leb one share)
    | None => true
    end.
  Definition true_onset : nat := if early_share w then pred witness_onset else witness_onset.
  Definition share_before (k : nat) : option number :=
    do share <- early_share w; check (S k =? witness_onset)%nat; Some (sub one share).
  Definition ends_with (k : nat) : nat := if share_before k then S k else k.

  Let unit := witness_unit w.
  Let slices := witness_slices w.

  (** The ball at step k + 1, and the sampled plants that are kept. *)
  Definition next_state (k : nat) (known : point_models St unit slices) (B : ball) :=
    do s <- nth_error kept k; do next <- nth_error kept (S k);
    let p := values_at (ends_with k) in
    let d := nth k (pushes w) [] in
    if continuous St then
      let h := reduced (move_time St s next) in
      let known := with_point St unit slices known p h in
      do moved <- flowed St unit slices known s h (values_at k) p (share_before k) d B; Some (known, moved)
    else
      let P := plant_at St s in
      check is_defined P p && point_disturbs St s d && (length (ball_radius B) =? 0)%nat;
      Some (known, exact_ball (applied_to (matrices_at P (dynamics P) p) (ball_middle B) (input s) d)).

  Definition step_ok (k : nat) (B : ball) :=
    let radii := radii_of unit B in
    all_satisfy (constraints St) (ball_middle B) radii
    && match nth_error kept k with
       | Some s => is_defined (plant_at St s) (values_at k)
                   && (existsb (Nat.eqb k) (left_out w) || all_explain St s (values_at k) (ball_middle B) radii)
       | None => false
       end
    && (length (filter (fun j => (j <=? k) && (k <? j + window St)) (nodup Nat.eq_dec (left_out w))) <=? most_outliers St)%nat.

  (** The ball after so many more moves from step k. *)
  Fixpoint walk (more k : nat) (known : point_models St unit slices) (B : ball) : option ball :=
    check step_ok k B;
    match more with O => Some B | S more => do (known, next) <- next_state k known B; walk more (S k) known next end.

  (** The last state and its radii, if this is a witness. *)
  Definition witness_end : option (list number * list number) :=
    check (0 <? steps)%nat && (witness_onset <=? steps)%nat && early_ok
          && starts_at (initial St) (first_state w) (weights w) && forallb parameters_ok (seq 0 (S steps));
    do B <- walk (pred steps) 0 [] (exact_ball (first_state w)); Some (ball_middle B, radii_of unit B).
  Definition is_witness : bool := if witness_end then true else false.

  (** The move from step k, as Spec.v has it. *)
  Definition makes_move (k : nat) (x x' : vector) : Prop :=
    forall s, nth_error kept k = Some s ->
    match sampled_by St with
    | Some C => flows_to St C s (vector_of (values_at k)) (vector_of (values_at (ends_with k)))
                  (duration C s (nth_error kept (S k))) x x'
    | None => exists d, disturbs St s d /\
        forall i, x' i = dynamics_at (plant_at St s) (vector_of (values_at (ends_with k))) x (vector_of (input s)) d i
    end.

  Section Soundness.
    Hypothesis Early : early_ok = true.

    (** From any state in a ball, the move leads into the next. *)
    Lemma next_state_sound k known B later B' x : next_state k known B = Some (later, B') -> in_reach unit B x ->
      exists x', makes_move k x x' /\ in_reach unit B' x'.
    Proof.
      unfold next_state, makes_move, continuous; intros Next Reach.
      destruct (nth_error kept k) as [s|]; [|discriminate]; destruct (nth_error kept (S k)) as [next|]; [|discriminate].
      destruct (sampled_by St) as [C|] eqn:Sampled.
      - destruct flowed as [moved|] eqn:Flowed; [injection Next as _ <-|discriminate].
        destruct (flowed_sound _ _ _ _ _ _ _ _ _ _ _ _ _ _ Sampled Flowed Reach) as (x' & Flows & Ends).
        { unfold ends_with, share_before; unfold early_ok in Early.
          destruct (early_share w) as [share|]; [destruct (S k =? _)%nat|]; try reflexivity.
          apply andb_prop in Early as [[_ Positive%negb_true_iff%leb_false]%andb_prop Small%negb_true_iff%leb_false].
          rewrite value_sub; rewrite value_zero in Positive; rewrite value_one in *; lra. }
        exists x'; split; [intros ? [= <-]|exact Ends].
        now rewrite value_reduced, (move_time_spec _ _ _ _ Sampled) in Flows.
      - destruct (_ && _) eqn:Tests; [injection Next as _ <-|discriminate].
        apply andb_prop in Tests as [[Defined Disturbs%point_disturbs_sound]%andb_prop Exact%Nat.eqb_eq%length_zero_iff_nil].
        unfold in_reach, radii_of in Reach; rewrite Exact in Reach.
        rewrite (functional_extensionality _ _ (proj1 (around_exactly _ _) Reach)).
        eexists; split; [intros ? [= <-]|apply around_exactly; reflexivity].
        eexists; split; [exact Disturbs|]; intro i; cbn [exact_ball ball_middle].
        now rewrite applied_to_sound, matrices_at_sound.
    Qed.

    (** So there are states from step k on that make each move, and are in the balls that were tested. *)
    Lemma walk_sound final more : forall k known B x, walk more k known B = Some final -> in_reach unit B x ->
      exists xs, xs k = x /\ in_reach unit final (xs (k + more)%nat) /\
        (forall j, (k <= j <= k + more)%nat -> exists own, step_ok j own = true /\ in_reach unit own (xs j)) /\
        forall j, (k <= j < k + more)%nat -> makes_move j (xs j) (xs (S j)).
    Proof.
      induction more as [|more IH]; cbn [walk]; intros k known B x Walk Reach.
      all: destruct (step_ok k B) eqn:Ok; [|discriminate].
      - injection Walk as <-; exists (fun _ => x); do 2 (split; [easy|]); split; [|lia].
        intros j Range; replace j with k by lia; now exists B.
      - destruct next_state as [[later next]|] eqn:Next; [|discriminate].
        destruct (next_state_sound _ _ _ _ _ _ Next Reach) as (x' & Move & Ends).
        destruct (IH _ _ _ _ Walk Ends) as (xs & <- & Final & Tested & Moves).
        exists (fun j => if (j =? k)%nat then x else xs j); split; [now rewrite Nat.eqb_refl|]; split; [|split].
        + destruct (Nat.eqb_spec (k + S more) k); [lia|now rewrite Nat.add_succ_r].
        + intros j Range; destruct (Nat.eqb_spec j k) as [->|]; [now exists B|apply Tested; lia].
        + intros j Range; destruct (Nat.eqb_spec (S j) k); [lia|].
          destruct (Nat.eqb_spec j k) as [->|]; [exact Move|apply Moves; lia].
    Qed.

    (** The onset of Spec.v is the witness's, or the step before. Only that move ends with other parameters. *)
    Lemma onset_cases : (true_onset = witness_onset \/ S true_onset = witness_onset /\ (witness_onset < steps)%nat) /\
      forall k, ends_with k = k /\ (k = true_onset -> true_onset = witness_onset) \/
                ends_with k = S k /\ k = true_onset /\ S k = witness_onset /\ may_interrupt St r = true.
    Proof.
      unfold true_onset, ends_with, share_before; unfold early_ok in Early; destruct (early_share w); [|auto].
      apply andb_prop in Early as [[[[May Positive%Nat.ltb_lt]%andb_prop InLog%Nat.ltb_lt]%andb_prop _]%andb_prop _].
      split; [lia|]; intro k; destruct (Nat.eqb_spec (S k) witness_onset); [right|left]; repeat split; trivial; lia.
    Qed.

    Hypothesis Onset : (witness_onset <= steps)%nat.
    Hypothesis Values : forall k, (k <= steps)%nat -> parameters_ok k = true.

    (** The values are in the earlier box before the witness's onset, and in the region from then on. *)
    Lemma values_before k : (k < witness_onset)%nat -> exists b, earlier r = Some b /\ within b (vector_of (values_at k)).
    Proof.
      intro Before; destruct (andb_prop _ _ (Values k ltac:(lia))) as [Inside _].
      rewrite (proj2 (Nat.ltb_lt _ _) Before) in Inside.
      destruct (earlier r); [eauto using point_in_sound|discriminate].
    Qed.

    Lemma values_after k : (witness_onset <= k <= steps)%nat -> within (range r) (vector_of (values_at k)).
    Proof.
      intros [After Time]; destruct (andb_prop _ _ (Values k Time)) as [Inside _].
      rewrite (proj2 (Nat.ltb_ge _ _) After) in Inside; now apply point_in_sound.
    Qed.

    (** Constant ones change only there. *)
    Lemma values_kept k i : constant St = true -> (k < steps)%nat -> S k <> witness_onset ->
      vector_of (values_at (S k)) i = vector_of (values_at k) i.
    Proof.
      intros Constant Time Other; destruct (andb_prop _ _ (Values k ltac:(lia))) as [_ Same]; rewrite Constant in Same.
      destruct (Nat.eqb_spec k steps), (Nat.eqb_spec (S k) witness_onset); try lia.
      now apply same_vector.
    Qed.

    (** The trajectory with these states and the witness's parameters. *)
    Definition witness_trajectory (xs : nat -> vector) :=
      {| state := xs; parameters := fun k => vector_of (values_at (ends_with (Nat.min k steps)));
         onset := true_onset; at_onset := vector_of (values_at true_onset) |}.

    (** Each sample is taken with its own row of values. *)
    Lemma sampled_with xs k : (k <= steps)%nat -> at_sample (witness_trajectory xs) k = vector_of (values_at k).
    Proof.
      intro Time; unfold at_sample; cbn [witness_trajectory onset at_onset parameters].
      destruct (Nat.eqb_spec k true_onset) as [->|Other]; [reflexivity|]; rewrite Nat.min_l by exact Time.
      now destruct (proj2 onset_cases k) as [[-> _]|(_ & Same & _)].
    Qed.

    (** It is admissible, if the states pass each step and make each move. *)
    Lemma trajectory_admissible xs later : (0 < steps)%nat -> starts_in (initial St) (xs 0%nat) ->
      (forall j, (j <= pred steps)%nat -> exists own, step_ok j own = true /\ in_reach unit own (xs j)) ->
      (forall j, (j < pred steps)%nat -> makes_move j (xs j) (xs (S j))) ->
      admissible St (kept ++ later) r (witness_trajectory xs) (pred steps).
    Proof.
      intros Steps Starts Tested Moves; destruct onset_cases as [Onsets Ends].
      constructor; cbn [witness_trajectory state parameters onset at_onset].
      - exact Starts.
      - intros k SetIn; apply values_after.
        destruct (Ends (Nat.min k steps)) as [[-> Same]|(-> & Same & Next & _)]; lia.
      - intros k Before; apply values_before; rewrite Nat.min_l by lia.
        destruct (Ends k) as [[-> _]|(_ & Same & _)]; lia.
      - rewrite Nat.min_l by lia; destruct (Ends true_onset) as [[-> _]|(_ & _ & Next & May)]; [now left|right].
        split; [exact May|apply values_before; lia].
      - intros Constant k Other i; destruct (le_lt_dec steps k); [now rewrite !Nat.min_r by lia|].
        rewrite !Nat.min_l by lia; destruct (Ends (S k)) as [[-> _]|(_ & Same & _)]; [|contradiction].
        destruct (Ends k) as [[-> Same]|(-> & _)]; [apply values_kept; trivial; lia|reflexivity].
      - intros Constant k Before; rewrite !Nat.min_l by lia.
        destruct (Ends true_onset) as [[-> _]|(_ & _ & Next & _)]; [now left|right; intro i].
        destruct (Ends k) as [[-> _]|(_ & Same & _)]; [|lia].
        rewrite <- Before; apply values_kept; trivial; lia.
      - intros k s Time Sample; rewrite nth_error_app1 in Sample by (fold steps; lia).
        unfold moves; rewrite nth_error_app1, sampled_with by (fold steps; lia).
        cbn [witness_trajectory state parameters]; rewrite Nat.min_l by lia.
        exact (Moves k Time s Sample).
      - intros k (own & [[Keeps _]%andb_prop _]%andb_prop & Reach)%Tested; exact (all_satisfy_sound _ _ _ _ Keeps Reach).
      - intros k some Time Distinct Outliers.
        destruct (Tested k Time) as (? & [_ Few%Nat.leb_le]%andb_prop & _); etransitivity; [|exact Few].
        apply NoDup_incl_length; [exact Distinct|]; intros j ((s & Sample & Unexplained) & Window)%Outliers.
        apply filter_In; split; [|apply andb_true_intro; split; [apply Nat.leb_le|apply Nat.ltb_lt]; lia].
        rewrite nth_error_app1 in Sample by (fold steps; lia).
        destruct (Tested j ltac:(lia)) as (own & [[_ Test]%andb_prop _]%andb_prop & Reach); rewrite Sample in Test.
        apply andb_prop in Test as [Defined [(i & Listed & ->%Nat.eqb_eq)%existsb_exists|Explains]%orb_prop].
        + now apply nodup_In.
        + destruct Unexplained; apply (all_explain_sound _ _ _ _ _ (witness_trajectory xs) _ Explains Defined Reach).
          apply sampled_with; lia.
    Qed.
  End Soundness.

  (** The parameters at the last sample, as a list of none or one: none if a fault has not set in by then. *)
  Definition final_values : list (list number) := if (witness_onset <? steps)%nat then [values_at (pred steps)] else [].

  (** A witness gives an admissible trajectory, whatever samples follow. It ends within the radii, with those values. *)
  Theorem witness_admissible later middle radii : witness_end = Some (middle, radii) ->
    exists T, admissible St (kept ++ later) r T (pred steps) /\ is_around middle radii (state T (pred steps)) /\
      forall p, In p final_values -> (onset T <= pred steps)%nat /\ parameters T (pred steps) = vector_of p.
  Proof.
    unfold witness_end; intro End; destruct (_ && _) eqn:Tests in End; [|discriminate].
    apply andb_prop in Tests as [[[[Steps%Nat.ltb_lt Onset%Nat.leb_le]%andb_prop Early]%andb_prop Starts]%andb_prop Values].
    destruct walk as [B|] eqn:Walk; [injection End as <- <-|discriminate].
    destruct (walk_sound Early _ _ _ _ _ (vector_of (first_state w)) Walk) as (xs & First & Final & Tested & Moves).
    { now apply around_exactly. }
    exists (witness_trajectory xs); split; [|split; [exact Final|]].
    - apply (trajectory_admissible Early Onset); [|exact Steps| | |].
      + intros k Time; apply (proj1 (forallb_forall _ _) Values), in_seq; lia.
      + rewrite First; exact (starts_at_sound _ _ _ Starts).
      + intros j Time; apply Tested; lia.
      + intros j Time; apply Moves; lia.
    - unfold final_values; destruct (Nat.ltb_spec witness_onset steps); [intros p [<-|[]]|intros p []].
      destruct (onset_cases Early) as [Onsets Ends]; cbn [witness_trajectory onset parameters]; split; [lia|].
      rewrite Nat.min_l by lia; destruct (Ends (pred steps)) as [[-> _]|(_ & _ & Next & _)]; [reflexivity|lia].
  Qed.

  Corollary witness_sound later : is_witness = true -> exists T, admissible St (kept ++ later) r T (pred steps) /\
    forall p, In p final_values -> (onset T <= pred steps)%nat /\ parameters T (pred steps) = vector_of p.
  Proof.
    unfold is_witness; destruct witness_end as [[middle radii]|] eqn:End; [intros _|discriminate].
    destruct (witness_admissible later _ _ End) as (T & Admissible & _ & Values); now exists T.
  Qed.
End Witness.
