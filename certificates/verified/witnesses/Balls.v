(** A witness's states, each within some radii of a known point; and a continuous plant's move from one to the next. *)

From Svo Require Import OnsetStep Memo KeptTangents.
From Svo Require Export Drives.

Definition is_around (middle radii : list number) (x : vector) : Prop :=
  forall i, Rabs (x i - vector_of middle i) <= vector_of radii i.

(** How far c·x may then be from its value at the middle. *)
Definition row_spread (c radii : list number) : number := match radii with [] => zero | _ => inner (map abs c) radii end.

Lemma row_spread_sound c middle radii x : is_around middle radii x ->
  - row_spread c radii <= dot c x - dot c (vector_of middle) <= row_spread c radii.
Proof.
  intro Around; replace (value (row_spread c radii)) with (dot (map abs c) (vector_of radii)).
  - pose proof (dot_magnitudes c _ _ Around) as Above.
    pose proof (dot_magnitudes c (fun i => vector_of middle i - x i) (vector_of radii)) as Below.
    rewrite (dot_linear c 1 (-1) x (vector_of middle)) in Above by (intro; ring).
    rewrite (dot_linear c (-1) 1 x (vector_of middle)) in Below by (intro; ring).
    specialize (Below (fun i => eq_ind _ (fun v => v <= _) (Around i) _ (Rabs_minus_sym _ _))); lra.
  - destruct radii; cbn [row_spread]; [|now rewrite value_inner].
    now rewrite value_zero, (linear_zero _ _ (dot_linear _) vector_of_nil).
Qed.

(** With no radii, the state is the point. *)
Lemma around_exactly middle x : is_around middle [] x <-> forall i, x i = vector_of middle i.
Proof.
  split; intros Around i; specialize (Around i); rewrite vector_of_nil, abs_between in *; lra.
Qed.

Section Steps.
  (** The states are in multiples of 1/unit, and the disturbance is held over each of some slices. *)
  Variables (St : statement) (unit : positive) (slices : nat).

  Definition radii_of (B : ball) : list number := map (from_units unit) (ball_radius B).
  Definition in_reach (B : ball) : vector -> Prop := is_around (ball_middle B) (radii_of B).
  Definition exact_ball (x : list number) : ball := {| ball_middle := x; ball_radius := [] |}.
  Definition trimmed (n : nat) (B : ball) : ball :=
    {| ball_middle := firstn n (ball_middle B); ball_radius := firstn n (ball_radius B) |}.

  (** A radius, in units. *)
  Lemma radii_in_units B i : vector_of (radii_of B) i * IZR (Zpos unit) = row_entry (ball_radius B) i.
  Proof.
    pose proof (denominator_positive unit) as Unit; unfold radii_of, row_entry.
    rewrite (vector_of_map _ 0%Z); rewrite value_from_units; field; lra.
  Qed.

  (** That is the ball of Stepping.v, for a state that has zeros beyond the first n coordinates. *)
  Lemma reach_in_ball n B x : in_reach B x -> in_ball unit n B x.
  Proof.
    intros Reach i _; rewrite <- radii_in_units.
    apply Rmult_le_compat_r; [apply Rlt_le, denominator_positive|apply Reach].
  Qed.

  Lemma ball_in_reach n B x : in_ball unit n B x -> (forall i, (n <= i)%nat -> x i = 0) -> in_reach (trimmed n B) x.
  Proof.
    intros Inside Beyond i; apply (Rmult_le_reg_r _ _ _ (denominator_positive unit)).
    rewrite radii_in_units, vector_of_nth; unfold row_entry; cbn [trimmed ball_middle ball_radius]; rewrite !nth_firstn.
    destruct (Nat.ltb_spec i n) as [Row|Outside].
    - rewrite <- vector_of_nth; exact (Inside i Row).
    - rewrite (Beyond i Outside), value_zero, Rminus_0_r, Rabs_R0; lra.
  Qed.

  (** The sampled plant at some parameters, for some time. *)
  Definition point_model (key : list number * number) : option taylor :=
    do C <- sampled_by St; do P <- own_plant St; sampled_point (stated_drive St C) P unit slices (fst key) (snd key).

  Definition same_point (a b : list number * number) : {a = b} + {a <> b}.
  Proof. compare_parts. Defined.

  (** Those that are kept, and the same with one more. *)
  Definition point_models := list (memo_entry point_model).
  Definition with_point (known : point_models) (p : list number) (h : number) : point_models :=
    if continuous St then memorised same_point point_model (fun _ => eq_refl) 16 known (p, h) else known.

  (** Whether d, which is counted from the centres, keeps to the bounds in force in each slice. *)
  Definition keeps_spans (C : sampling) (s : sample) (d : list number) : bool :=
    let sizes := slice_spans St s slices in
    (0 <? slices)%nat && (free_of C || (slices =? 1)%nat)
    && forallb (fun j => leb (abs (nth j d zero)) (nth j sizes zero)) (seq 0 (length sizes)).

  Lemma keeps_spans_sound C s d : keeps_spans C s d = true -> held_pushes (drive_with C (bounds_at St s)) slices (vector_of d).
  Proof.
    intros [[Slices%Nat.ltb_lt Held]%andb_prop Each]%andb_prop; split; [exact Slices|split].
    - cbn [drive_with is_free]; intro Free; rewrite Free in Held; now apply Nat.eqb_eq.
    - destruct (slice_spans_spec _ C _ _ (bounds_at_scaled St s) slices) as [Count Spans].
      pose proof (same_pushes _ _ (scaled_resembles _ C _ _ (bounds_at_scaled St s))) as Channels.
      change (push_count (stated_drive St C)) with (length (disturbance St)) in Channels; rewrite <- Channels in Count, Spans.
      intros i l Slice Place; set (j := (i * _ + l)%nat).
      assert (Range : (j < slices * push_count (drive_with C (bounds_at St s)))%nat) by (unfold j; nia).
      pose proof (proj1 (forallb_forall _ _) Each j ltac:(apply in_seq; lia)) as Small%leb_true.
      rewrite value_abs, <- !vector_of_nth, (Spans j Range) in Small.
      unfold slice_radius, j in Small; now rewrite block_place in Small.
  Qed.

  (** The ball after the move from a sample, which lasts h. The parameters are [before] for a [share] of it, and then
      [after]. With no share, they are [after] throughout. *)
  Definition flowed (known : point_models) (s : sample) (h : number) (before after : list number) (share : option number)
      (pushed : list number) (B : ball) : option ball :=
    do C <- sampled_by St; do P <- own_plant St;
    let d := axpy pushed (neg one) (concat (repeat (centres (disturbance St)) slices)) in
    check keeps_spans C s d;
    option_map (trimmed (states_of C))
      (if is_zero h then Some B else
       match share with
       | Some part => onset_ball (drive_with C (bounds_at St s)) P unit slices before after h (mul part h) (input s) d B
       | None => do X <- recalled same_point point_model known (after, h);
                 next_ball (stated_drive St C) unit slices X B (input s) d
       end).

  (** From any state in the ball, such a move leads into the next. *)
  Theorem flowed_sound C known s (h : number) before after share pushed B B' x : sampled_by St = Some C ->
    flowed known s h before after share pushed B = Some B' -> in_reach B x ->
    match share with Some part => 0 <= part < 1 | None => before = after end ->
    exists x', flows_to St C s (vector_of before) (vector_of after) h x x' /\ in_reach B' x'.
  Proof.
    unfold flowed; intros Sampled Flowed Inside%(reach_in_ball (states_of C)) Share; rewrite Sampled in Flowed.
    destruct (own_plant St) as [P|] eqn:Plant; [|discriminate].
    destruct keeps_spans eqn:Pushes; [apply keeps_spans_sound in Pushes|discriminate].
    destruct (if is_zero h then _ else _) as [next|] eqn:Next; [injection Flowed as <-|discriminate].
    pose proof (scaled_resembles _ C _ _ (bounds_at_scaled St s)) as Resembles.
    set (V := drive_with C (bounds_at St s)) in *; set (part := match share with Some part => value part | None => 0 end).
    enough (exists x', motion V (switching (dynamics_at P (vector_of before)) (part * h) (dynamics_at P (vector_of after)))
                         h x (vector_of (input s)) x' /\ in_ball unit (states_of C) next x') as (x' & Motion & Ends).
    { exists x'; split; [|exact (ball_in_reach _ _ _ Ends (motion_beyond _ _ Resembles _ _ _ _ _ Motion))].
      exists (bounds_at St s), part; split; [apply bounds_at_scaled|].
      split; [destruct share; unfold part; lra|].
      unfold plant_at; now rewrite Plant. }
    destruct (is_zero h) eqn:Still; [|destruct share as [own|]].
    - injection Next as <-; apply is_zero_spec in Still as ->.
      eexists; split; [|apply in_ball_leading, Inside].
      eexists (fun _ => x), _, []; split; [exact (held_is_disturbance V 1 _ _ Rlt_0_1 Pushes)|].
      split; [intro; continuous|]; do 2 (split; [reflexivity|]).
      intros j t _ Span; unfold Rdiv in Span; rewrite Rmult_0_l, !Rmult_0_r in Span; lra.
    - unfold part; rewrite <- value_mul; exact (onset_ball_sound V _ _ _ _ _ _ _ _ _ Pushes _ _ _ Next Inside).
    - rewrite recalled_spec in Next by reflexivity; unfold point_model in Next; rewrite Sampled, Plant in Next.
      destruct sampled_point as [X|] eqn:Model; [|discriminate].
      rewrite Share, switching_same; exact (next_ball_sound _ _ _ _ _ _ _ _ _ _ _ _ _ Resembles Model Next Pushes Inside).
  Qed.
End Steps.
