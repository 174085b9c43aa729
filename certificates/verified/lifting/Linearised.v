(** A plant, made linear over a box of parameters: its moves and its strips, for the joint state of a trajectory. *)

From Coq Require Import FunctionalExtensionality.
From Svo Require Import Memo KeptTangents.
From Svo Require Export Drives Linear Cells.

Record tangents := { of_moves : tangent; of_outputs : tangent }.

Definition has_certain_outputs (St : statement) (s : sample) := forallb (certain (outputs (plant_at St s))) (seq 0 (length (measured s))).

(** One side of measurement j, whose output is near the row. *)
Definition linear_strip (St : statement) (s : sample) (j : nat) (upper : bool) (row : option linear_row) : list number * number :=
  match nth_error (measured s) j, noise_range St s j, row with
  | Some (Some y), Some (low, high), Some row =>
      let m := sub y (drift row) in
      if upper then (on_joint row, add (sub m low) (spread row)) else (scaled (neg one) (on_joint row), add (sub high m) (spread row))
  | _, _, _ => trivial
  end.

(** A box of parameters. If the statement has one plant for all samples, its tangents are found [once].
    A continuous plant's moves have theirs from some expansions. *)
Record linearisation := { over : box; once : option tangents; drawn_from : sources }.

(** How a joint state is made: so many states, and then θ, which has the reciprocals of some parameters. *)
Record lifting := { plant_size :> nat; reciprocals : list bool }.

Section Rules.
  Variables (St : statement) (r : region) (n : lifting).

  (** The ranges of θ over a box of parameters, and its value at a point. *)
  Definition theta_ranges (b : box) := moving (charted (reciprocals n) (range r)) (charted (reciprocals n) b).
  Definition theta_at (p : vector) := theta (charted (reciprocals n) (range r)) (chart (reciprocals n) p).

  (** A continuous plant needs these only if an output has a parameter. *)
  Definition tangents_of (b : box) (P : plant) : option tangents :=
    check negb (continuous St && forallb (certain (outputs P)) (seq 0 (length (noise St))));
    do make <- tangent_maker (reciprocals n) (range r) b P;
    do moving_on <- make (centred_family (centres (disturbance St)) (dynamics P));
    do measuring <- make (outputs P);
    Some {| of_moves := moving_on; of_outputs := measuring |}.

  Definition linearise (own : sources) (b : box) :=
    {| over := b; once := (do P <- own_plant St; tangents_of b P); drawn_from := own |}.

  (** Finds the tangent over b of a continuous plant's move from s to [next], and keeps it. *)
  Definition prepared_for (b : box) (own : sources) (s next : sample) : sources :=
    match sampled_by St, own_plant St with
    | Some C, Some P => prepared (stated_drive St C) P (reciprocals n) (range r) b own (reduced (move_time St s next))
    | _, _ => own
    end.

  (** The same for the moves of a log, which has the newest sample first. *)
  Definition prepared_for_log (b : box) (own : sources) (log : list sample) : sources :=
    match sampled_by St, own_plant St with
    | Some C, Some P =>
        let moves := List.combine (if period_of C then firstn 1 log else tl log) log in
        prepared_for_all (stated_drive St C) P (reciprocals n) (range r) b own
          (map (fun '(s, next) => reduced (move_time St s next)) moves)
    | _, _ => own
    end.

  Definition tangents_at (l : linearisation) (s : sample) := if own_plant St then once l else tangents_of (over l) (plant_then s).

  Lemma tangents_at_spec own b s : tangents_at (linearise own b) s = tangents_of b (plant_at St s).
  Proof. unfold tangents_at, linearise, plant_at; now destruct (own_plant St). Qed.

  Definition site_of (l : linearisation) (s : sample) (states : box) (about pushes : list number) :=
    {| state_box := states; theta_box := theta_ranges (over l); push_sizes := pushes; point := about; input_there := input s |}.

  (** The tangent of the move from s to [next], and the half-widths of its disturbance. *)
  Definition move_tangent (l : linearisation) (s next : sample) : option (tangent * list number) :=
    let radii := spans_at St s (half_widths (disturbance St)) in
    match sampled_by St with
    | Some C =>
        do P <- own_plant St;
        sampled_tangent_at (stated_drive St C) P (reciprocals n) (range r) (over l) (drawn_from l)
          (reduced (move_time St s next)) radii
    | None => do t <- tangents_at l s; Some (of_moves t, radii)
    end.

  (** That move, if the state at s is in the box [states]. *)
  Definition joint_move (l : linearisation) (s next : sample) (states : box) (about : list number) : option backward :=
    check (length states =? n)%nat;
    do (t, pushes) <- move_tangent l s next;
    do all <- rows_at (constant St) t (site_of l s states about pushes) n;
    Some (linear_move all pushes).

  (** The outputs as linear rows. None is needed if none has a parameter. *)
  Definition output_rows (l : linearisation) (s : sample) (states : box) (about : list number) : option (list linear_row) :=
    if has_certain_outputs St s then Some [] else
    check (length states =? n)%nat;
    do t <- tangents_at l s;
    rows_at (constant St) (of_outputs t) (site_of l s states about []) (length (measured s)).

  (** The strips and the constraints. A [blind] step is given no measurement. *)
  Definition joint_strips (l : linearisation) (s : sample) (blind : bool) (states : box) (about : list number) : option rows :=
    let F := outputs (plant_at St s) in
    do all <- (if blind then Some [] else output_rows l s states about);
    let side j upper :=
      if blind then trivial
      else if certain F j then on_states n (strip St s j upper (fixed F))
      else linear_strip St s j upper (nth_error all j) in
    Some (each_side s side ++ map (on_states n) (constraints St)).

  (** The ranges of θ over a box of parameters; and the part of that box with θ in [cut]. Parameters that may vary are no states. *)
  Definition held_box (b : box) := if constant St then theta_ranges b else [].
  Definition cut_to (b cut : box) :=
    let in_chart := charted (reciprocals n) in
    if constant St then in_chart (narrowed (in_chart (range r)) (in_chart b) cut) else b.

  (** θ. A fault's is the value that it has from its onset on, at the earlier steps too. *)
  Definition held (T : trajectory) : vector := if constant St then theta_at (parameters T (onset T)) else no_vector.
  Definition joint_state (T : trajectory) (k : nat) : vector := joined n (state T k) (held T).
End Rules.

Lemma explained_without_outliers St log r T last k s :
  admissible St log r T last -> (k <= last)%nat -> nth_error log k = Some s ->
  most_outliers St = 0%nat -> window St <> 0%nat -> explains St T s k.
Proof.
  intros A Le Sample None Window; destruct (explains_decidable St T s k); [easy|].
  enough (length [k] <= most_outliers St)%nat by (simpl in *; lia).
  apply (few_outliers _ _ _ _ _ A k); [easy|repeat constructor; easy|]; intros j [<-|[]]; split; [eexists; eauto|lia].
Qed.

(** Sample k is taken, and the move from it is made, with the region's own parameters. *)
Definition settled (T : trajectory) (k : nat) := (onset T <= k)%nat /\ at_sample T k = parameters T k.

(** That is so after the onset, and at it if its sample is the region's. *)
Lemma settled_from T k : (onset T <= k)%nat -> sampled_in_range T (S k) -> settled T k.
Proof.
  intros SetIn InRange; split; [exact SetIn|]; unfold at_sample.
  destruct (Nat.eqb_spec k (onset T)) as [->|]; [|easy].
  destruct InRange as [Past|Same]; [lia|exact Same].
Qed.

Section Soundness.
  Variables (St : statement) (log : list sample) (r : region) (n : lifting) (T : trajectory) (last : nat).
  Hypothesis Admissible : admissible St log r T last.
  Let z := joint_state St r n T.

  (** Constant parameters keep the values that they have at the onset. *)
  Lemma same_parameters k : constant St = true -> (onset T <= k)%nat -> parameters T k = parameters T (onset T).
  Proof.
    intro Constant; induction 1 as [|k SetIn <-]; [easy|].
    apply functional_extensionality, (keeps_values _ _ _ _ _ Admissible Constant); lia.
  Qed.

  (** From then on they are θ. *)
  Lemma held_is_theta k : (onset T <= k)%nat -> constant St = true -> held St r n T = theta_at r n (parameters T k).
  Proof. intros SetIn Constant; unfold held; now rewrite Constant, (same_parameters k). Qed.

  (** θ keeps to its ranges over a box in which the parameters stay. *)
  Lemma held_box_sound b : stays T b -> within (held_box St r n b) (held St r n T).
  Proof.
    unfold held_box, held; intro Stays; destruct (constant St); [|easy].
    now apply moving_within, charted_sound, Stays.
  Qed.

  (** The box of x and the ranges of θ make a box of (x, θ). *)
  Lemma joint_box_sound states b k : length states = n -> within states (state T k) -> stays T b ->
    within (states ++ held_box St r n b) (z k).
  Proof.
    intros Length InStates Stays; unfold z, joint_state; rewrite <- Length.
    apply within_app; [exact InStates|now apply held_box_sound].
  Qed.

  (** The parameters stay in the part of their box which true bounds on θ leave. *)
  Lemma cut_to_sound b cut : stays T b -> within cut (held St r n T) -> stays T (cut_to St r n b cut).
  Proof.
    unfold cut_to; intros Stays Cut; destruct (constant St) eqn:Constant; [|exact Stays].
    intros k SetIn; apply charted_back, narrowed_sound; [now apply charted_sound, Stays|].
    now rewrite (held_is_theta k) in Cut.
  Qed.

  Context {own : sources}.
  Variable b : box.
  Hypothesis Stays : stays T b.

  (** The rows of a family's tangent are near its values. *)
  Lemma family_rows_sound P make F t s states about pushes count all k d :
    tangent_maker (reciprocals n) (range r) b P = Some make -> make F = Some t ->
    rows_at (constant St) t (site_of r n (linearise St r n own b) s states about pushes) count = Some all ->
    (onset T <= k)%nat -> length states = n -> within states (state T k) -> bounded pushes d ->
    length all = count /\ are_near (z k) d all (apply_at F (features_at P (parameters T k)) (state T k) (vector_of (input s)) d).
  Proof.
    intros Maker Tangent Rows SetIn Length InStates Pushes; unfold z, joint_state; rewrite <- Length.
    apply rows_at_sound with (p := theta_at r n (parameters T k)) (6 := Rows).
    - now apply held_is_theta.
    - exact InStates.
    - now apply moving_within, charted_sound, Stays.
    - exact Pushes.
    - intro i; apply (tangent_maker_sound _ _ _ _ _ _ _ _ _ _ _ _ _ Maker Tangent);
        [now apply (in_range _ _ _ _ _ Admissible)|now apply Stays].
  Qed.

  (** From the onset on, the linear move leads from each joint state to the next. *)
  Theorem joint_move_sound s next states about back k :
    joint_move St r n (linearise St r n own b) s next states about = Some back -> settled T k -> (k < last)%nat ->
    nth_error log k = Some s -> nth_error log (S k) = Some next -> within states (state T k) -> leads back (z k) (z (S k)).
  Proof.
    unfold joint_move; intros Move [SetIn Sampled] Time Sample Next InStates.
    destruct (Nat.eqb_spec (length states) n) as [Length|]; [|discriminate].
    destruct move_tangent as [[t pushes]|] eqn:Tangent; [|discriminate].
    destruct rows_at as [all|] eqn:Rows; [injection Move as <-|discriminate].
    pose proof (follows_plant _ _ _ _ _ Admissible k s Time Sample) as Moves.
    unfold moves in Moves; unfold move_tangent in Tangent; destruct (sampled_by St) as [C|] eqn:Sampling.
    - destruct (own_plant St) as [P|] eqn:Plant; [|discriminate].
      rewrite Sampled, Next, <- (move_time_spec _ _ _ _ Sampling), <- value_reduced in Moves.
      apply flows_steadily in Moves as (bounds & Radii%(scaled_radii _ C) & Motion).
      unfold plant_at in Motion; rewrite Plant in Motion.
      pose proof (sampled_tangent_at_sound _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ Tangent Radii (Stays k SetIn) Motion) as Near.
      unfold z, joint_state; rewrite <- Length in Rows |- *.
      apply (tangent_leads _ _ (site_of r n (linearise St r n own b) s states about pushes) _ _ _ _ _ Rows Near).
      + now apply held_is_theta.
      + exact InStates.
      + now apply moving_within, charted_sound, Stays.
    - rewrite tangents_at_spec in Tangent; unfold tangents_of in Tangent; destruct negb; [|discriminate].
      destruct tangent_maker as [make|] eqn:Maker; [|discriminate].
      destruct (make (centred_family _ _)) as [found|] eqn:Found; [|discriminate].
      destruct (make (outputs _)); [injection Tangent as <- <-|discriminate].
      destruct Moves as (d & Pushes%disturbs_iff & Moved).
      destruct (family_rows_sound _ _ _ _ _ _ _ _ _ _ _ _ Maker Found Rows SetIn Length InStates Pushes) as [Count Near].
      apply linear_move_sound with (3 := Pushes); [exact Count|].
      intros i row Nth; rewrite Moved; unfold dynamics_at.
      rewrite <- (centred_family_sound (centres (disturbance St))); now apply Near.
  Qed.

  (** The linear outputs are near the true ones. *)
  Lemma output_rows_sound s states about all k : output_rows St r n (linearise St r n own b) s states about = Some all ->
    settled T k -> within states (state T k) -> are_near (z k) no_vector all (output St T s k).
  Proof.
    unfold output_rows; rewrite tangents_at_spec; unfold tangents_of; intros Rows [SetIn Sampled] InStates.
    destruct has_certain_outputs; [injection Rows as <-; now intros [|]|].
    destruct Nat.eqb eqn:Length; [apply Nat.eqb_eq in Length|easy].
    destruct negb; [|easy].
    destruct tangent_maker as [make|] eqn:Maker; [|easy].
    destruct (make (centred_family _ _)) as [of_a_move|]; [|easy].
    destruct (make (outputs _)) as [t|] eqn:Tangent; [|easy].
    unfold output; rewrite Sampled.
    apply (family_rows_sound _ _ _ _ _ _ _ _ _ _ _ _ Maker Tangent Rows SetIn Length InStates); now intros [|].
  Qed.

  Lemma linear_strip_sound s all j upper k : explains St T s k -> are_near (z k) no_vector all (output St T s k) ->
    is_true (linear_strip St s j upper (nth_error all j)) (z k).
  Proof.
    unfold linear_strip; intros Explains Near; rewrite explains_iff in Explains.
    specialize (Explains j); specialize (Near j).
    destruct (nth_error (measured s) j) as [[y|]|]; try apply trivial_is_true.
    destruct (noise_range St s j) as [[low high]|]; [|apply trivial_is_true].
    destruct (nth_error all j) as [row|]; [|apply trivial_is_true].
    specialize (Explains _ _ _ eq_refl eq_refl); specialize (Near _ eq_refl); apply abs_between in Near.
    rewrite (linear_zero _ no_vector (dot_linear _)) in Near by easy.
    unfold is_true; destruct upper; cbn [fst snd]; reals; lra.
  Qed.

  (** The premises are true, if the step is blind or its sample is no outlier. *)
  Theorem joint_strips_sound s blind states about H k : joint_strips St r n (linearise St r n own b) s blind states about = Some H ->
    settled T k -> (k <= last)%nat -> (blind = false -> explains St T s k) -> within states (state T k) -> satisfies H (z k).
  Proof.
    unfold joint_strips; intros Strips Settled Time Explains InStates.
    destruct (if blind then Some [] else _) as [all|] eqn:Rows in Strips; [|easy].
    injection Strips as <-; apply Forall_app; split; [|now apply all_on_states, (keeps_constraints _ _ _ _ _ Admissible)].
    apply Forall_forall; intros row (j & upper & ->)%in_each_side.
    destruct blind; [apply trivial_is_true|].
    specialize (Explains eq_refl).
    apply (output_rows_sound _ _ _ _ k) in Rows; [|exact Settled|exact InStates].
    destruct certain eqn:Certain; [|now apply linear_strip_sound].
    apply on_states_sound, strip_sound; [exact Explains|].
    unfold output, outputs_at; rewrite (certain_sound _ _ _ _ _ Certain); destruct upper; lra.
  Qed.
End Soundness.
