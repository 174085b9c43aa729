(** A closed loop's matrices. Each acts on (s, ξ), where s = (x, c). *)

From Svo Require Export Stacks.

(** * The plant over a box of parameters: x⁺ is in the hull of the M w, give or take |errors| |w|, with w = (x, u, d) *)

Record linear_model := { vertex_matrices : list matrix; error_matrix : matrix }.

Definition strays (m : linear_model) (w e : vector) := forall i, Rabs (e i) <= terms (nth i (error_matrix m) []) w.

(** The loop's next state has this property at each vertex and each error, if the controller's next state is c. *)
Definition all_reach (n : nat) (m : linear_model) (w c : vector) (property : vector -> Prop) :=
  forall M e, In M (vertex_matrices m) -> strays m w e -> property (stack n (fun i => times M w i + e i) c).

(** x' is in the closed hull of those points: each linear bound on them holds for it. *)
Definition in_hull (n : nat) (m : linear_model) (w x' : vector) :=
  forall f c b, linear f -> all_reach n m w c (fun v => f v <= b) -> f (stack n x' c) <= b.

Definition model_width (P : loop_plant) := (plant_order P + (actuators P + length (disturbance_bounds P)))%nat.
Definition drivers (P : loop_plant) (x u d : vector) := stack (plant_order P) x (stack (actuators P) u d).

(** The model holds every move with parameters in the box. *)
Definition models (P : loop_plant) (move : move_relation) (b : box) (m : linear_model) :=
  forall p x u d x', within b p -> move p x u d x' -> in_hull (plant_order P) m (drivers P x u d) x'.

Definition model_fits (P : loop_plant) (m : linear_model) :=
  forallb (has_shape (plant_order P) (model_width P)) (vertex_matrices m) && narrow (model_width P) (error_matrix m).

(** A bound on a norm holds on the hull. *)
Lemma norm_in_hull n m w x' c Q b : in_hull n m w x' -> nonnegative_form Q ->
  all_reach n m w c (fun v => norm_by Q v <= b) -> norm_by Q (stack n x' c) <= b.
Proof.
  intros Hull Sign Each.
  destruct (supporting (Quadratic Q []) (stack n x' c) Sign) as (f & [Linear Below] & Touches).
  eapply Rle_trans; [exact Touches|]; apply (Hull _ _ _ Linear).
  intros M e Vertex Strays; eapply Rle_trans; [apply Below|now apply Each].
Qed.

(** So does a bound on its square. *)
Lemma form_in_hull n m w x' c Q b : in_hull n m w x' -> nonnegative_form Q ->
  all_reach n m w c (fun v => form Q v v <= b) -> form Q (stack n x' c) (stack n x' c) <= b.
Proof.
  intros Hull Sign Each; destruct (Rle_lt_dec 0 b) as [Positive|Negative].
  - rewrite <- (sqrt_sqrt b Positive); apply (norm_squared _ _ _ Sign), (norm_in_hull _ _ _ _ _ _ _ Hull Sign).
    intros M e Vertex Strays; now apply sqrt_le_1_alt, Each.
  - enough (Impossible : 0 <= -1) by lra.
    apply (norm_squared Q (stack n x' c) _ Sign), (norm_in_hull _ _ _ _ _ _ _ Hull Sign).
    intros M e Vertex Strays.
    pose proof (Rle_trans _ _ _ (Sign _) (Each M e Vertex Strays)); lra.
Qed.

(** The model reads only (x, u, d). *)
Lemma all_reach_agree P m w w' c property : model_fits P m = true -> agree (model_width P) w w' ->
  all_reach (plant_order P) m w c property -> all_reach (plant_order P) m w' c property.
Proof.
  intros [Vertices Errors]%andb_prop Same Each M e Vertex Strays.
  rewrite forallb_forall in Vertices.
  destruct (has_shape_spec _ _ _ (Vertices M Vertex)) as [_ Narrow].
  rewrite <- (times_agree _ _ _ _ Narrow Same); apply (Each M e Vertex).
  intro i; eapply Rle_trans; [apply Strays|].
  rewrite (terms_dot _ w); apply terms_le; intros j InRow.
  pose proof (narrow_row _ _ i Errors) as Short.
  unfold magnitudes; rewrite Same by lia; lra.
Qed.

(** * The rows *)

Section Rows.
  Variables (P : loop_plant) (K : controller).
  Let n := plant_order P.
  Let disturbances := length (disturbance_bounds P).
  Let sensors := length (noise_bounds P).

  Definition loop_order := (n + order K)%nat.
  Definition exogenous := (disturbances + sensors)%nat.

  Definition connects :=
    has_shape sensors n (sensor P) && narrow (order K + sensors) (to_state K)
    && has_shape (actuators P) (order K + sensors) (to_input K)
      && (length (signal_weights K) =? sensors + actuators P)%nat.

  (** The rows for (c, y), for u, for (x, u, d) and for (C x, u). *)
  Definition reading_rows :=
    selection n (order K) ++ plus_matrix (sensor P) one (picks (loop_order + disturbances) (noise_bounds P)).
  Definition input_rows := compose (to_input K) reading_rows.
  Definition driving_rows := selection 0 n ++ input_rows ++ picks loop_order (disturbance_bounds P).
  Definition signal_rows := sensor P ++ input_rows.

  (** (s, ξ), and what the controller makes of it in exact arithmetic. *)
  Definition packed (x c xi : vector) := stack loop_order (stack n x c) xi.
  Definition exact_reading (x c xi : vector) := stack (order K) c (measurement_of P x xi).
  Definition exact_state (x c xi : vector) := times (to_state K) (exact_reading x c xi).
  Definition exact_input (x c xi : vector) := times (to_input K) (exact_reading x c xi).
  Definition exact_drivers (x c xi : vector) := drivers P x (exact_input x c xi) (disturbance_of P xi).

  Hypothesis Connects : connects = true.

  (** What that test says. *)
  Lemma connects_spec :
    (length (sensor P) = sensors /\ narrow n (sensor P) = true) /\ narrow (order K + sensors) (to_state K) = true /\
    (length (to_input K) = actuators P /\ narrow (order K + sensors) (to_input K) = true) /\
    length (signal_weights K) = (sensors + actuators P)%nat.
  Proof.
    apply andb_prop in Connects as [[[Sensor%has_shape_spec State]%andb_prop Input%has_shape_spec]%andb_prop Weights].
    now apply Nat.eqb_eq in Weights.
  Qed.

  Variables x c xi : vector.

  (** (s, ξ) begins with s. *)
  Lemma packed_state : agree loop_order (packed x c xi) (stack n x c).
  Proof. intros i Within; now apply stack_upper. Qed.

  (** So it begins with x. *)
  Lemma packed_plant : agree n (packed x c xi) x.
  Proof. intros i Within; rewrite packed_state by (unfold loop_order; lia); now apply stack_upper. Qed.

  (** It ends with ξ. *)
  Lemma packed_exogenous i : packed x c xi (loop_order + i)%nat = xi i.
  Proof. apply stack_lower. Qed.

  (** C acts on its x. *)
  Lemma times_sensor : times (sensor P) (packed x c xi) = times (sensor P) x.
  Proof. apply (times_agree n); [apply connects_spec|apply packed_plant]. Qed.

  (** The rows for (c, y) give that. *)
  Lemma times_reading : times reading_rows (packed x c xi) = exact_reading x c xi.
  Proof.
    unfold reading_rows, exact_reading; rewrite times_app, selection_length.
    rewrite (stack_ext _ _ c).
    - f_equal; extensionality j.
      rewrite times_plus_matrix, times_sensor, times_picks, <- Nat.add_assoc, packed_exogenous, value_one.
      unfold measurement_of; fold disturbances; ring.
    - intros i Within.
      rewrite times_selection, packed_state by (unfold loop_order; lia); apply stack_lower.
  Qed.

  (** The rows for u give that. *)
  Lemma times_input : times input_rows (packed x c xi) = exact_input x c xi.
  Proof. unfold input_rows; now rewrite times_compose, times_reading. Qed.

  (** There is one for each input. *)
  Lemma input_rows_length : length input_rows = actuators P.
  Proof. unfold input_rows; rewrite compose_length; apply connects_spec. Qed.

  (** The rows for (x, u, d) give that. *)
  Lemma times_driving : times driving_rows (packed x c xi) = exact_drivers x c xi.
  Proof.
    unfold driving_rows, exact_drivers, drivers.
    rewrite !times_app, selection_length, input_rows_length, times_input, (stack_ext _ _ x).
    - do 2 f_equal; extensionality i; now rewrite times_picks, packed_exogenous.
    - intros i Within; rewrite times_selection by exact Within; now apply packed_plant.
  Qed.

  (** There is one for each column of a model. *)
  Lemma driving_rows_length : length driving_rows = model_width P.
  Proof. unfold driving_rows; now rewrite !app_length, selection_length, input_rows_length, picks_length. Qed.

  (** The rows for (C x, u) give that. *)
  Lemma times_signals : times signal_rows (packed x c xi) = signals P x (exact_input x c xi).
  Proof.
    unfold signal_rows, signals; rewrite times_app, times_sensor, times_input.
    f_equal; apply connects_spec.
  Qed.
End Rows.
