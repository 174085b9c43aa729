(** A continuous plant's witness: its states are enclosed in balls, and a motion leads from each ball into the next.
    This is the stepping of the Python checker's rules/witness.py, with the same integers. *)

From Svo Require Export Rescaled.

(** The states with |x - middle| <= radius / unit in the first n coordinates. *)
Record ball := { ball_middle : list number; ball_radius : list Z }.
Definition in_ball (unit : positive) (n : nat) (B : ball) (x : vector) : Prop :=
  forall i, (i < n)%nat -> Rabs (x i - vector_of (ball_middle B) i) * IZR (Zpos unit) <= row_entry (ball_radius B) i.

(** An exact state is in the ball without a radius. *)
Lemma in_exact_ball unit n x : in_ball unit n {| ball_middle := x; ball_radius := [] |} (vector_of x).
Proof. intros i _; simpl; rewrite row_entry_nil, Rminus_diag_eq, Rabs_R0 by reflexivity; lra. Qed.

(** A ball that holds X (x, u, d, 1), where u has m entries and d has c. *)
Definition ball_step (unit : positive) (n m c : nat) (X : taylor) (B : ball) (u d : list number) : option ball :=
  let w := (n + (m + (c + 1)))%nat in
  let known := {| taylor_terms := [([], map (fun a => [units_below unit a]) (flat_row n m c (ball_middle B) u d one))];
                  taylor_error := map_first 0%Z (fun r => [r + 1]%Z) w (firstn n (ball_radius B)) |} in
  let moved := taylor_times unit 0 n w 1 X known in
  check forallb (forallb (Z.leb 0)) (taylor_error X) && moderate unit moved;
  match taylor_terms moved with
  | [([], G)] => Some {| ball_middle := map (fun row => from_units unit (nth 0 row 0%Z)) G;
                         ball_radius := map (fun row => nth 0 row 0%Z) (taylor_error moved) |}
  | _ => None
  end.

(** What a model predicts at the vector's own sizes is the product with some matrix that it holds. *)
Lemma predicts_by_matrix unit delta r c X v y : (forall i j, 0 <= error_entry X i j) ->
  predicts unit delta r c X v (magnitudes v) y ->
  exists M, taylor_holds unit delta r c X M /\ forall i, (i < r)%nat -> y i = sum_to c (fun j => M i j * v j).
Proof.
  intros Signs Predicts; pose proof (denominator_positive unit) as Unit; set (U := IZR (Zpos unit)) in *.
  set (gap := fun i => y i * U - sum_to c (fun j => polynomial_entry delta X i j * v j)).
  set (room := fun i => sum_to c (fun j => error_entry X i j * magnitudes v j)).
  assert (Share : forall i, (i < r)%nat -> Rabs (gap i / room i) <= 1 /\ gap i = gap i / room i * room i).
  { intros i Row; pose proof (Predicts i Row : Rabs (gap i) <= room i) as Near.
    destruct (bound_nonneg _ _ Near) as [Positive|Zero]; rewrite abs_le_iff in *.
    - assert (gap i = gap i / room i * room i) by (field; lra); nra.
    - unfold Rdiv; rewrite <- Zero, Rinv_0; lra. }
  exists (fun i j => (polynomial_entry delta X i j + gap i / room i * (if Rcase_abs (v j) then
    -1 else 1) * error_entry X i j) / U).
  split.
  - intros i j Row _; destruct (Share i Row) as [Small%abs_le_iff _]; specialize (Signs i j).
    unfold entry_holds; fold U; unfold Rdiv at 1; rewrite (Rmult_assoc _ (/ U)), Rinv_l, abs_le_iff by lra;
      destruct Rcase_abs; nra.
  - intros i Row; destruct (Share i Row) as [_ Whole]; apply Rmult_eq_reg_r with U; [|lra].
    generalize dependent (gap i / room i); intros share Whole; rewrite <- sum_scale_right.
    rewrite (sum_ext _ _ (fun j => polynomial_entry delta X i j * v j + share * (error_entry X i j * magnitudes v j))).
    + rewrite sum_add, sum_scale; unfold gap, room in Whole; lra.
    + intros j _; unfold magnitudes, Rabs; destruct Rcase_abs; field; lra.
Qed.

(** The magnitudes of (x, u, d, 1). *)
Lemma columns_magnitudes n m c x u d :
  columns n m c (magnitudes x) (magnitudes u) (magnitudes d) = magnitudes (columns n m c x u d).
Proof. extensionality j; unfold columns, appended, magnitudes; repeat destruct (_ <? _)%nat; now rewrite ?Rabs_R1. Qed.

(** What is predicted from a state in the ball is in the next ball. *)
Theorem ball_step_sound unit delta n m c X B u d B' x y : ball_step unit n m c X B u d = Some B' ->
  in_unit_cube delta ->
  in_ball unit n B x -> let v := columns n m c x (vector_of u) (vector_of d) in
  predicts unit delta n (n + (m + (c + 1))) X v (magnitudes v) y -> in_ball unit n B' y.
Proof.
  unfold ball_step; set (known := Build_taylor _ _); intros Result Cube Inside Predicts.
  set (v := columns _ _ _ _ _ _) in Predicts; pose proof (denominator_positive unit) as Unit.
  destruct (_ && _) eqn:Checks in Result; [apply andb_prop in Checks as [Signs _]|discriminate].
  apply predicts_by_matrix in Predicts as (M & Holds & Product).
  2: { intros i j; apply IZR_le; rewrite forallb_forall in Signs.
       destruct (nth_in_or_default i (taylor_error X) []) as [Row%Signs| ->]; [|now destruct j].
       rewrite forallb_forall in Row; now destruct (nth_in_or_default j (nth i (taylor_error X) []) 0%Z)
         as [?%Row%Z.leb_le| ->]. }
  assert (Known : taylor_holds unit delta (n + (m + (c + 1))) 1 known (fun j _ => v j)).
  { intros j k Row ->%Nat.lt_1_r; unfold entry_holds, polynomial_entry, error_entry, grid_at;
    cbn [known taylor_terms taylor_error terms_at monomial].
    rewrite nth_map_first, nth_firstn by exact Row; set (row := flat_row _ _ _ _ _ _ _).
    assert (Length : length row = (n + (m + (c + 1)))%nat).
    { assert (First : forall k l, length (map_first zero (fun a => a) k l) = k) by (induction k; simpl; auto).
      unfold row, flat_row, followed_by; now rewrite !app_length, !First. }
    rewrite (nth_indep _ [] [units_below unit zero]), (map_nth (fun a => [units_below unit a])) by (rewrite map_length;
      lia).
    unfold row_entry; cbn [nth]; rewrite plus_IZR; pose proof (units_below_spec unit (nth j row zero)) as Floor.
    enough (Near : Rabs (v j - vector_of row j) * IZR (Zpos unit) <= IZR (if (j <? n)%nat then nth j (ball_radius B) 0%Z
      else 0%Z)).
    { rewrite vector_of_nth, <- (Rabs_pos_eq (IZR (Zpos unit))), <- Rabs_mult in Near by lra; rewrite abs_le_iff in *;
      lra. }
    unfold row, flat_row, v, columns; repeat (rewrite vector_followed_by; unfold appended).
    destruct (Nat.ltb_spec j n) as [State|Later]; [now apply Inside|].
    rewrite Rminus_diag_eq, Rabs_R0; [lra|].
    destruct (Nat.ltb_spec (j - n) m), (Nat.ltb_spec (j - n - m) c); try reflexivity.
    replace (j - n - m - c)%nat with 0%nat by lia; symmetry; apply value_one. }
  pose proof (times_holds Cube 0 _ _ _ _ _ _ _ Holds Known) as Moved;
    generalize dependent (taylor_times unit 0 n (n + (m + (c + 1))) 1 X known).
  intros [[|[[|] G] [|]] E] Result Moved; try discriminate; injection Result as <-; intros i Row.
  specialize (Moved i 0%nat Row Nat.lt_0_1); unfold entry_holds, polynomial_entry, error_entry, matrix_product, grid_at,
    row_entry in *.
  cbn [ball_middle ball_radius taylor_terms taylor_error terms_at monomial] in *; rewrite <- Product in Moved
    by exact Row.
  rewrite (vector_of_map _ []), (nth_mapped _ []), value_from_units by (rewrite ?value_from_units; simpl;
    (reflexivity || lra)).
  rewrite <- (Rabs_pos_eq (IZR (Zpos unit))) at 2 by lra; rewrite <- Rabs_mult.
  apply (abs_le_via _ _ _ _ Moved); [field|]; lra.
Qed.

(** A point is within the box that has only it. *)
Lemma within_point p : within (map (fun a => (a, a)) p) (vector_of p).
Proof. induction p as [|a p IH]; [exact I|split; [cbn; lra|exact IH]]. Qed.

(** The sampled plant at the parameters p and the period T, with the disturbance held over each slice. *)
Definition sampled_point (W : drive) (P : plant) (unit : positive) (slices : nat) (p : list number) (T : number) :
  option taylor :=
  check negb (leb T zero);
  do sides <- sides_for P (T, T) (map (fun a => (a, a)) p);
  sampled_plant W P unit sides 0 slices false.

(** The next ball, by such a model. *)
Definition next_ball (W : drive) (unit : positive) (slices : nat) :=
  ball_step unit (state_count W) (input_rate W * input_count W) (slices * push_count W).

(** It holds the response to any signals that are held at u and d. *)
Lemma next_ball_response W P unit slices p T X : sampled_point W P unit slices p T = Some X ->
  0 < T /\ (0 < slices)%nat /\ (exists count, fits_drive W P count = true) /\
  forall B u d B' x V, next_ball W unit slices X B u d = Some B' -> in_ball unit (state_count W) B x ->
    carries (input_count W) (push_count W) (input_rate W) slices false T V (vector_of u) (vector_of d)
      (magnitudes (vector_of d)) ->
    in_ball unit (state_count W) B' (response (state_count W) (signal_count W) (plant_matrix W P (vector_of p)) T x V).
Proof.
  unfold sampled_point; destruct leb eqn:Period; [discriminate|]; apply leb_false in Period;
    rewrite value_zero in Period.
  destruct sides_for as [sides|] eqn:Sides; [intro Model|discriminate].
  destruct (sampled_plant_fits _ _ _ _ _ _ _ _ Model) as [Fits Slices]; repeat split; eauto.
  destruct (stood_for _ _ _ _ _ T _ Sides ltac:(lra) (within_point p)) as [delta Stands].
  intros B u d B' x V Next Inside Carries;
    apply (ball_step_sound _ delta _ _ _ _ _ _ _ _ x _ Next (proj1 Stands) Inside).
  rewrite <- columns_magnitudes;
    apply (sampled_plant_response _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ _ Model Stands Period Carries).
Qed.

(** Only the first n coordinates are in question. *)
Lemma in_ball_leading unit n B x : in_ball unit n B x -> in_ball unit n B (fun i => if (i <? n)%nat then x i else 0).
Proof. intros Inside i Row; rewrite (proj2 (Nat.ltb_lt _ _) Row); now apply Inside. Qed.

(** A witness's step: from any state in the ball, some motion leads into the next ball. Its drive V may have other
    half-widths than the model's. *)
Theorem next_ball_sound W V P unit slices p T X B u d B' x : resembles W V ->
  sampled_point W P unit slices p T = Some X -> next_ball W unit slices X B u d = Some B' ->
  held_pushes V slices (vector_of d) -> in_ball unit (state_count W) B x ->
  exists x', motion V (steady (dynamics_at P (vector_of p))) T x (vector_of u) x' /\ in_ball unit (state_count W) B' x'.
Proof.
  intros Resembles (Period & _ & [count Fits] & Response)%next_ball_response Next Pushes Inside.
  pose proof Resembles as [States Inputs Rates _ Channels _].
  pose proof (fits_rate _ _ _ Fits) as Rate; rewrite <- Rates in Rate.
  pose proof (held_is_disturbance V T slices _ Period Pushes) as Disturbance.
  destruct (held_flow_exists V T slices (vector_of u) _ Period Pushes Rate (plant_matrix W P (vector_of p)) x)
    as [x' Flows].
  eexists; split.
  - apply (flows_motion V T _ _ x _ Period Rate (fun _ => still_represented _ _ _ Resembles _ _ Fits) _ _ Disturbance Flows).
  - rewrite (same_signals _ _ Resembles), States in Flows; rewrite States.
    apply in_ball_leading; intros i Row.
    rewrite (flows_response _ _ _ _ _ _ _ i (signals_are_continuous V T _ _ Disturbance) (Rlt_le _ _ Period) Flows Row).
    apply (Response _ _ _ _ _ _ Next Inside); [|exact Row].
    rewrite <- Inputs, <- Channels, <- Rates.
    now apply signals_carry, held_in_slices.
Qed.
