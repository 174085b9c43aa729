(** All the outputs that a box of plants can give under known inputs, as one zonotope (separation/response.py). *)

From Svo Require Export Unrolling.

(** An experiment on a plant. A discrete one has no period. The drive's rate is that at which the inputs are given. *)
Record experiment := {
  tested_plant : plant; tested_drive : drive; tested_period : option number; keeps_parameters : bool;
  noise_box : box; first_box : box; first_rows : rows;
  given_inputs : list (list number); response_degree : nat; response_slices : nat }.

Definition response_unit : positive := Z.to_pos (Z.shiftl 1 160).

(** δ stands for the parameters alike for any period, if that has no range. *)
Lemma any_period P sides delta p (T : number) : stands_for P ((one, one) :: sides) delta 1 p ->
  stands_for P ((T, T) :: sides) delta T p.
Proof.
  intros (Cube & [_ Located] & Invertible); repeat split; try assumption.
  unfold middle_of, radius_of; cbn [prefixed fst snd]; reals; field.
Qed.

Section Responses.
  Variable E : experiment.
  Notation P := (tested_plant E).
  Notation W := (tested_drive E).
  Notation n := (state_count W).
  Notation m := (input_count W).
  Notation sensors := (length (noise_box E)).
  Notation unit := response_unit.
  Notation degree := (response_degree E).

  (** The number of measurements in all. *)
  Definition measurement_count : nat := (length (given_inputs E) * sensors)%nat.

  (** One step of the plant with the parameters p. *)
  Definition steps_to (p x : vector) (given : list number) (x' : vector) : Prop :=
    exists u, (forall a, (a < input_rate W * m)%nat -> u a = vector_of given a) /\
      match tested_period E with
      | Some T => motion W (steady (dynamics_at P p)) T x u x'
      | None => exists d, within (push_bounds W) d /\ forall i, x' i = dynamics_at P p x u d i
      end.

  (** The states x and the parameters p give the measurements y, which are listed sample by sample. *)
  Record produces (x p : nat -> vector) (y : vector) : Prop := {
    in_first_box : within (first_box E) (x 0%nat);
    in_first_rows : satisfies (first_rows E) (x 0%nat);
    fixed_parameters : keeps_parameters E = true -> forall k, p k = p 0%nat;
    each_measured : forall k u, nth_error (given_inputs E) k = Some u ->
      within (noise_box E) (fun j => y (k * sensors + j)%nat - outputs_at P (p k) (x k) (vector_of u) j);
    each_step : forall k u, nth_error (given_inputs E) k = Some u -> (S k < length (given_inputs E))%nat ->
      steps_to (p k) (x k) u (x (S k)) }.

  (** Some plant of the box b gives y. *)
  Definition can_give (b : box) (y : vector) : Prop := exists x p, produces x p y /\ forall k, within b (p k).

  (** The map from one sample to the next, over a charted box. *)
  Definition move_map (sides : box) : option stage_map :=
    let radii := map radius_of (push_bounds W) in
    match tested_period E with
    | Some T =>
        check negb (leb T zero);
        do X <- sampled_plant W P unit ((T, T) :: sides) degree (response_slices E) (is_free W);
        Some {| map_model := X; map_rows := n; map_inputs := input_rate W * m;
                map_radii := map (fun j => nth (j mod push_count W) radii zero)
                                 (seq 0 (response_slices E * push_count W)) |}
    | None =>
        check (0 <? input_rate W)%nat;
        do X <- direct_model W P (dynamics P) n unit sides degree;
        Some {| map_model := X; map_rows := n; map_inputs := m; map_radii := radii |}
    end.

  (** The map to the measurements. *)
  Definition noisy_drive : drive :=
    {| state_count := n; input_count := m; input_rate := 1; push_bounds := noise_box E; is_free := false |}.
  Definition measure_map (sides : box) : option stage_map :=
    do X <- direct_model noisy_drive P (with_noise sensors (outputs P)) sensors unit sides degree;
    Some {| map_model := X; map_rows := sensors; map_inputs := m; map_radii := map radius_of (noise_box E) |}.

  (** The box around x(0). *)
  Definition first_zonotope : taylor * nat :=
    enlarged n 1 (single_point unit (map middle_of (first_box E))) []
      (fun i => units_above unit (radius_of (nth i (first_box E) (zero, zero))) + 1)%Z.

  (** x(0), and below it all the measurements. *)
  Definition response_of (b : box) : option taylor :=
    check (length (first_box E) =? n)%nat;
    do sides <- chart (flips_of P (length b)) b;
    do move <- move_map sides;
    do measure <- measure_map sides;
    let (X, w) := first_zonotope in
    Some (on_top n X (unrolled unit degree (keeps_parameters E) n move measure (given_inputs E) X w)).

  (** The zonotope Y has each y that the box can give, together with its x(0). *)
  Definition describes (b : box) (Y : taylor) : Prop :=
    forall y, can_give b y -> exists delta w xi x0, in_unit_cube delta /\ placing w xi /\ satisfies (first_rows E) x0 /\
      has_point unit delta 0 w xi (n + measurement_count) Y (appended n x0 y).

  (** The half-widths and the centres of a box, as vectors. *)
  Lemma radii_at b l : vector_of (map radius_of b) l = radius_of (nth l b (zero, zero)).
  Proof. apply vector_of_map; unfold radius_of; cbn [fst snd]; reals; ring. Qed.
  Lemma middles_at b l : vector_of (map middle_of b) l = middle_of (nth l b (zero, zero)).
  Proof. apply vector_of_map; unfold middle_of; cbn [fst snd]; reals; ring. Qed.

  Section Maps.
    Variables (sides : box) (delta own p : vector).
    Hypothesis Stands : stands_for P ((one, one) :: sides) own 1 p.
    Hypothesis Steady : keeps_parameters E = true -> own = delta.

    (** A direct model takes x and u to the value of its family. *)
    Lemma direct_takes V F r X x given u d y : direct_model V P F r unit sides degree = Some X ->
      (forall a, (a < input_count V)%nat -> u a = vector_of given a) -> within (push_bounds V) d ->
      (forall i, (i < r)%nat -> y i = apply_at F (features_at P p) x u d i) ->
      takes unit (keeps_parameters E) (state_count V) delta
        {| map_model := X; map_rows := r; map_inputs := input_count V; map_radii := map radius_of (push_bounds V) |}
        x given y.
    Proof.
      intros Model Inputs Within Value; unfold takes; cbn [map_model map_rows map_inputs map_radii]; rewrite map_length.
      exists own, u, (fun l => d l - push_centre V l), (magnitudes (fun l => d l - push_centre V l)).
      split; [apply Stands|]; split; [exact Steady|]; split; [exact Inputs|]; split.
      - intros l Place; split; [apply Rle_refl|]; rewrite radii_at; now apply within_radius.
      - intros i Row; rewrite (Value i Row); exact (direct_model_sound _ _ _ _ _ _ _ _ _ _ x u d Model Stands i Row).
    Qed.

    (** Each step of the plant is one that its map takes. *)
    Lemma move_map_sound M x given x' : move_map sides = Some M -> steps_to p x given x' ->
      takes unit (keeps_parameters E) n delta M x given x'.
    Proof.
      unfold move_map; intros Result (u & Inputs & Step); destruct (tested_period E) as [T|].
      - destruct (leb T zero) eqn:Period; [discriminate|]; cbn [negb] in Result; reals.
        destruct sampled_plant as [X|] eqn:Model; [injection Result as <-|discriminate].
        destruct (sampled_plant_sound _ _ _ _ _ _ _ _ _ _ _ _ _ Model (any_period _ _ _ _ T Stands) Period Step)
          as (d & Bounds & Predicts).
        unfold takes; cbn [map_model map_rows map_inputs map_radii]; rewrite map_length, seq_length.
        exists own, u, d, (fun j => push_radius W (j mod push_count W)).
        split; [apply Stands|]; split; [exact Steady|]; split; [exact Inputs|]; split; [|exact Predicts].
        intros l Place; assert (Pushes : push_count W <> 0%nat) by lia; split.
        + rewrite (Nat.div_mod l _ Pushes) at 1; rewrite Nat.mul_comm.
          apply Bounds; [apply Nat.div_lt_upper_bound; lia|now apply Nat.mod_upper_bound].
        + rewrite vector_of_nth, nth_table, <- vector_of_nth, radii_at by exact Place; apply Rle_refl.
      - destruct (Nat.ltb_spec 0 (input_rate W)); [|discriminate]; destruct Step as (d & Within & Value).
        destruct direct_model as [X|] eqn:Model; [injection Result as <-|discriminate].
        apply (direct_takes _ _ _ _ _ _ u d _ Model); [intros a Place; apply Inputs; nia|exact Within|].
        intros i _; apply Value.
    Qed.

    (** And so is each measurement. *)
    Lemma measure_map_sound M x u y : measure_map sides = Some M ->
      within (noise_box E) (fun j => y j - outputs_at P p x (vector_of u) j) ->
      takes unit (keeps_parameters E) n delta M x u y.
    Proof.
      unfold measure_map; destruct direct_model as [X|] eqn:Model; [intros [= <-] Within|discriminate].
      apply (direct_takes _ _ _ _ _ _ _ _ _ Model (fun _ _ => eq_refl) Within).
      intros j Row; rewrite with_noise_at by exact Row; unfold outputs_at; ring.
    Qed.
  End Maps.

  (** The first zonotope gives each point of its box. *)
  Lemma first_zonotope_gives delta x X w : first_zonotope = (X, w) -> length (first_box E) = n ->
    within (first_box E) x -> exists xi, placing w xi /\ has_point unit delta 0 w xi n X x.
  Proof.
    unfold first_zonotope; generalize unit; intros unit Result Length Within.
    assert (Placing : placing 1 (fun _ => 1)).
    { repeat split; [lia|]; intro; rewrite Rabs_R1; apply Rle_refl. }
    destruct (enlarged_gives _ unit delta _ _ _ _ _ (fun _ => 0) x _ _ Result Placing) as (xi & Placed & _ & Gives).
    - now cbn.
    - intros i Row; pose proof (denominator_positive unit) as Unit; set (side := nth i (first_box E) (zero, zero)).
      pose proof (single_point_gives unit delta _ _ n (map middle_of (first_box E)) Placing _ _
        (extends_refl _ _) i Row)
        as Centre; rewrite middles_at in Centre.
      assert (Radius : Rabs ((x i - middle_of side) * IZR (Zpos unit)) <= IZR (units_above unit (radius_of side))).
      { eapply Rle_trans; [|apply units_above_spec].
        apply abs_mult_le; [apply within_radius; [exact Within|lia]|rewrite Rabs_pos_eq; lra]. }
      apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ Radius Centre)); [unfold side; ring|rewrite plus_IZR; lra].
    - now exists xi.
  Qed.

  (** The response describes its box. *)
  Theorem response_sound b Y : response_of b = Some Y -> describes b Y.
  Proof.
    unfold response_of; destruct (Nat.eqb_spec (length (first_box E)) n) as [Length|]; [|discriminate].
    destruct chart as [sides|] eqn:Chart; [|discriminate]; destruct move_map as [move|] eqn:Move; [|discriminate].
    destruct measure_map as [measure|] eqn:Measure; [|discriminate]; destruct first_zonotope as [X w] eqn:First.
    intros [= <-] y (x & p & Produces & Within).
    assert (Stood : forall k, exists own, stands_for P ((one, one) :: sides) own 1 (p k)).
    { intro k; apply (stood_for P one one b); [unfold sides_for; now rewrite Chart|reals; lra|apply Within]. }
    destruct (Stood 0%nat) as [delta Stands].
    assert (Own : forall k, exists own, stands_for P ((one, one) :: sides) own 1 (p k) /\
                                        (keeps_parameters E = true -> own = delta)).
    { intro k; destruct (keeps_parameters E) eqn:Constant.
      - exists delta; now rewrite (fixed_parameters _ _ _ Produces Constant k).
      - destruct (Stood k) as [own Stands']; now exists own. }
    assert (Rows : map_rows move = n /\ map_rows measure = sensors).
    { clear - Move Measure; unfold move_map, measure_map in *; succeed; now split. }
    destruct Rows as [MoveRows MeasureRows].
    destruct (first_zonotope_gives delta _ _ _ First Length (in_first_box _ _ _ Produces)) as (xi & Placing & Start).
    destruct (unrolled_gives unit degree (keeps_parameters E) n delta (proj1 Stands) move measure (given_inputs E)
                MoveRows X w xi x y Placing Start) as (w' & xi' & Placed & Extends & Gives); rewrite ?MeasureRows in *.
    - intros k u Listed; destruct (Own k) as (own & Stands' & Steady).
      exact (measure_map_sound _ _ _ _ Stands' Steady _ _ _ _ Measure (each_measured _ _ _ Produces k u Listed)).
    - intros k u Listed Before; destruct (Own k) as (own & Stands' & Steady).
      exact (move_map_sound _ _ _ _ Stands' Steady _ _ _ _ Move (each_step _ _ _ Produces k u Listed Before)).
    - exists delta, w', xi', (x 0%nat); split; [apply Stands|]; split; [exact Placed|]; split; [apply Produces|].
      apply on_top_gives; [|exact Gives]; exact (gives_later _ _ _ 0 _ _ _ _ _ _ _ Start Extends (Rle_refl 0)).
  Qed.
End Responses.
