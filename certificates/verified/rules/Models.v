(** Vertex models: those at the corners of a box, or an enclosure's; and the images of a goal under them. *)

From Svo Require Export Cover Bounds Hull.

(** The disturbance is centred, and within ±[spans]. *)
Record model := { vertices : list affine; spans : list number; slack : affine }.

(** x' - e is in the hull of the vertex models' images: no linear function is larger there than at all of them. *)
Definition follows (m : model) (x u x' : vector) :=
  exists d e, bounded (spans m) d /\
    (forall i, Rabs (e i) <= apply (slack m) (magnitudes x) (magnitudes u) (vector_of (spans m)) i) /\
    forall f, linear f -> exists M, In M (vertices m) /\ f x' <= f (apply M x u d) + f e.

(** The low end comes first, the last parameter changes fastest, and a fixed one counts once. *)
Fixpoint corners (M : affine) (Ms : list affine) (b : box) : option (list affine) :=
  match Ms, b with
  | [], _ => Some [M]
  | N :: Ms, (low, high) :: b =>
      do lower <- corners (plus_affine M low N) Ms b;
      if eqb low high then Some lower else do upper <- corners (plus_affine M high N) Ms b; Some (lower ++ upper)
  | _, _ => None
  end.

Lemma corners_sound f x u d Ms : linear f -> forall M b p Vs, within b p -> corners M Ms b = Some Vs ->
  exists V, In V Vs /\ f (apply M x u d) + f (weighted Ms p x u d) <= f (apply V x u d).
Proof.
  intro L; induction Ms as [|N Ms IH]; intros M b p Vs W H; simpl in H.
  { succeed; exists M; rewrite (linear_zero f (weighted [] p x u d)) by easy; simpl; intuition lra. }
  destruct b as [|[low high] b]; [easy|]; destruct W as [W0 W].
  rewrite (L (p 0%nat) 1 (apply N x u d) (weighted Ms (tail p) x u d) (weighted (N :: Ms) p x u d)) by (intro; simpl; ring).
  assert (End : forall a Ws, corners (plus_affine M a N) Ms b = Some Ws ->
    exists V, In V Ws /\ f (apply M x u d) + a * f (apply N x u d) + f (weighted Ms (tail p) x u d) <= f (apply V x u d)).
  { intros a Ws (V & I & Le)%(IH _ _ _ _ W); exists V; split; [easy|].
    rewrite (L 1 a (apply M x u d) (apply N x u d)) in Le by (intro; rewrite apply_plus_affine; ring); lra. }
  destruct (corners (plus_affine M low N) Ms b) eqn:Lower; [|easy]; apply End in Lower as (V & I & Le).
  destruct (eqb low high) eqn:Fixed.
  { succeed; reals; exists V; replace (p 0%nat) with (value low) by lra; intuition lra. }
  destruct (corners (plus_affine M high N) Ms b) eqn:Upper; [|easy]; apply End in Upper as (V' & I' & Le'); succeed.
  destruct (Rle_dec 0 (f (apply N x u d))); [exists V'|exists V]; rewrite in_app_iff; intuition nra.
Qed.

(** A plant's dynamics or its outputs, at the corners of a box or at the points of its features' hull. *)
Definition vertices_of (P : plant) (F : family) (b : box) : option (list affine) :=
  match features P with
  | Some f => option_map (map (at_point (fixed F) (slopes F))) (feature_hull f b)
  | None => corners (fixed F) (slopes F) b
  end.

(** No linear function of the image is larger at p than at all of them. *)
Lemma vertices_of_sound g P F b p x u d Vs : linear g -> within b p -> vertices_of P F b = Some Vs ->
  exists V, In V Vs /\ g (apply_at F (features_at P p) x u d) <= g (apply V x u d).
Proof.
  unfold vertices_of, features_at; intros Linear Within Vertices; destruct (features P) as [f|].
  - destruct (feature_hull f b) as [points|] eqn:Hull; [injection Vertices as <-|easy].
    destruct (feature_hull_sound _ _ _ _ F g x u d Hull Within Linear) as (point & Listed & Larger).
    eexists; split; [apply in_map, Listed|exact Larger].
  - rewrite (linear_sum g _ _ (apply_at F p x u d) Linear (fun _ => eq_refl)).
    exact (corners_sound _ _ _ _ _ Linear _ _ _ _ Within Vertices).
Qed.

(** The model of the move from a sample, which may have its own bounds. *)
Definition model_after (St : statement) (s : sample) (m : model) :=
  {| vertices := vertices m; spans := spans_at St s (spans m); slack := slack m |}.

Definition nothing := {| on_state := []; on_input := []; on_disturbance := []; offset := [] |}.

Definition centred (centre : list number) (M : affine) :=
  {| on_state := on_state M; on_input := on_input M; on_disturbance := on_disturbance M;
     offset := axpy (offset M) one (product (on_disturbance M) centre) |}.

Definition corner_model (P : plant) (b d : box) : option model :=
  do Vs <- vertices_of P (dynamics P) b;
  Some {| vertices := map (centred (centres d)) Vs; spans := half_widths d; slack := nothing |}.

Lemma centred_bounded b : forall d, within b d -> bounded (half_widths b) (fun i => d i - vector_of (centres b) i).
Proof.
  induction b as [|[low high] b IH]; intros d W; [now intros [|]|]; destruct W as [W0 W]; apply bounded_cons; split; [|apply (IH _ W)].
  cbn; reals; apply abs_between; lra.
Qed.

Lemma apply_nothing x u d i : apply nothing x u d i = 0.
Proof. unfold apply; simpl; rewrite !times_nil, vector_of_nil; ring. Qed.

(** A discrete plant's move follows the model of any box that holds its parameters. *)
Theorem corner_model_sound St s P b m p x u d x' : corner_model P b (disturbance St) = Some m -> within b p -> disturbs St s d ->
  (forall i, x' i = dynamics_at P p x u d i) -> follows (model_after St s m) x u x'.
Proof.
  unfold corner_model; intros Model Within Disturbs%disturbs_iff Next.
  destruct vertices_of as [Vs|] eqn:Vertices; [injection Model as <-|easy].
  set (centre := centres (disturbance St)) in *.
  exists (fun i => d i - vector_of centre i), (fun _ => 0); cbn [model_after vertices spans slack].
  split; [exact Disturbs|]; split; [intro; rewrite apply_nothing, Rabs_R0; lra|]; intros f Linear.
  destruct (vertices_of_sound f _ _ _ p x u d _ Linear Within Vertices) as (V & Listed & Larger).
  exists (centred centre V); split; [now apply in_map|].
  rewrite (linear_ext f _ _ Linear Next), (linear_zero f (fun _ => 0)) by easy.
  rewrite (linear_ext f (apply (centred _ V) _ _ _) (apply V x u d) Linear); [unfold dynamics_at; lra|].
  intro i; unfold apply; simpl; reals; unfold times.
  rewrite (dot_linear _ 1 (-1) d (vector_of centre) (fun i => d i - _)) by (intro; ring); ring.
Qed.

(** * Enclosures of a continuous plant's moves. Enclosures.v verifies them. *)

(** A box with its control points, and perhaps the number of the expansion that they come from. *)
Record enclosed_piece := { piece_range : box; piece_points : list affine; cited_expansion : option nat }.

(** A move no longer than [longest_move], in which the parameters switch from one box into another. *)
Record onset_bound := {
  switch_from : box; earlier_parts : list box; switch_into : box; later_parts : list box;
  onset_degree : nat; longest_move : number }.

Record enclosure := {
  pieces : list enclosed_piece; move_length : number; its_onset : option onset_bound;
  point_degree : nat; slice_count : nat; remainder : affine }.

Definition enclosed_model (St : statement) (E : enclosure) :=
  {| vertices := flat_map piece_points (pieces E); slack := remainder E;
     spans := concat (repeat (half_widths (disturbance St)) (slice_count E)) |}.

(** Each move of its length that ends with parameters in one of its pieces follows its model. The move has those
    parameters throughout, or else begins in the box of its onset. *)
Definition holds_moves (St : statement) (E : enclosure) : Prop :=
  forall C s piece before after x x', sampled_by St = Some C -> In piece (pieces E) -> within (piece_range piece) after ->
    before = after \/ (exists bound, its_onset E = Some bound /\ within (switch_from bound) before) ->
    flows_to St C s before after (move_length E) x x' ->
    follows (model_after St s (enclosed_model St E)) x (vector_of (input s)) x'.

(** An enclosure, if there is one, has been verified. *)
Definition trusted (St : statement) (E : option enclosure) := forall e, E = Some e -> holds_moves St e.

(** The length of every move, if there is a period. *)
Definition fixed_period (St : statement) : option number := do C <- sampled_by St; period_of C.

(** The length of the move from one sample to the next. *)
Definition move_time (St : statement) (s next : sample) : number :=
  match fixed_period St with Some h => h | None => sub (taken_at next) (taken_at s) end.

(** That is the duration of Spec.v. *)
Lemma move_time_spec St C s next : sampled_by St = Some C -> value (move_time St s next) = duration C s (Some next).
Proof.
  unfold move_time, fixed_period, duration; intros ->.
  destruct (period_of C); [reflexivity|apply value_sub].
Qed.

(** An enclosure's model, if it is for moves of the length h, and its pieces cover the box. *)
Definition covering_model (St : statement) (h : option number) (b : box) (E : enclosure) : option model :=
  do h <- h; check eqb (move_length E) h && divides (map piece_range (pieces E)) b; Some (enclosed_model St E).

(** The model of a move of the length h, for parameters that are held in a box. *)
Definition model_of (St : statement) (P : plant) (h : option number) (b : box) (E : option enclosure) : option model :=
  if continuous St then do E <- E; covering_model St h b E else corner_model P b (disturbance St).

(** The one model of all moves. There is none if each row has its own bounds. *)
Definition fixed_model (St : statement) (P : plant) (b : box) (E : option enclosure) : option model :=
  check negb (bounds_by_row St); model_of St P (fixed_period St) b E.

(** The model of a move of the length h, if the fault r sets in during it. *)
Definition onset_model (St : statement) (r : region) (h : number) (E : option enclosure) : option model :=
  do E <- E; do bound <- its_onset E; do before <- earlier r;
  check contained before (switch_from bound); covering_model St (Some h) (range r) E.

(** The move from step k is the one during which the fault sets in. *)
Definition interrupted (St : statement) (r : region) (T : trajectory) (k : nat) : Prop :=
  may_interrupt St r = true /\ k = onset T.

Section Move.
  Variables (St : statement) (log : list sample) (r : region) (T : trajectory) (last : nat) (s : sample) (k : nat).
  Hypothesis Admissible : admissible St log r T last.
  Hypothesis Time : (k < last)%nat.
  Hypothesis Sample : nth_error log k = Some s.
  Let follows_move (m : model) := follows (model_after St s m) (state T k) (vector_of (input s)) (state T (S k)).

  (** h, if there is one, is the length of the move from step k. *)
  Definition is_duration (h : option number) :=
    forall C own, sampled_by St = Some C -> h = Some own -> value own = duration C s (nth_error log (S k)).

  (** The time until the next sample is that, and so is a period. *)
  Lemma move_time_is_duration next : nth_error log (S k) = Some next -> is_duration (Some (move_time St s next)).
  Proof. intros Next C own Sampled [= <-]; rewrite Next; now apply move_time_spec. Qed.

  Lemma period_is_duration : is_duration (fixed_period St).
  Proof. unfold is_duration, fixed_period, duration; now intros C own -> ->. Qed.

  (** A move begins with the parameters that it ends with, unless the fault interrupts it. *)
  Lemma begins_with : at_sample T k = parameters T k \/
    interrupted St r T k /\ exists b, earlier r = Some b /\ within b (at_sample T k).
  Proof.
    unfold at_sample, interrupted; destruct (Nat.eqb_spec k (onset T)) as [Onset|_]; [|now left].
    destruct (at_the_onset _ _ _ _ _ Admissible) as [Same|[May Earlier]]; [left; congruence|now right].
  Qed.

  (** A continuous plant's move follows an enclosure that is made for it, and covers its parameters. *)
  Lemma covering_model_sound h b E m : continuous St = true -> covering_model St h b E = Some m -> is_duration h ->
    holds_moves St E -> within b (parameters T k) ->
    at_sample T k = parameters T k \/ (exists bound, its_onset E = Some bound /\ within (switch_from bound) (at_sample T k)) ->
    follows_move m.
  Proof.
    pose proof (follows_plant _ _ _ _ _ Admissible k s Time Sample) as Moves.
    unfold covering_model, continuous; intros Continuous Model Duration Holds Within Begins.
    unfold moves in Moves; destruct (sampled_by St) as [C|] eqn:Sampled; [|discriminate].
    destruct h as [h|]; [|discriminate].
    destruct (_ && _) eqn:Test in Model; [injection Model as <-|discriminate].
    apply andb_prop in Test as [Length%eqb_true Cover].
    destruct (divides_sound _ _ _ Cover Within) as (? & (piece & <- & Listed)%in_map_iff & InPiece).
    apply (Holds C s piece _ _ _ _ Sampled Listed InPiece Begins).
    now rewrite Length, (Duration C h Sampled eq_refl).
  Qed.

  (** A move that no fault interrupts follows the model of any box that holds its parameters. *)
  Theorem model_of_sound h b E m : model_of St (plant_at St s) h b E = Some m -> is_duration h ->
    trusted St E -> ~ interrupted St r T k -> within b (parameters T k) -> follows_move m.
  Proof.
    unfold model_of; intros Model Duration Trust Plain Within.
    destruct (continuous St) eqn:Continuous.
    - destruct E as [E|]; [|discriminate].
      apply (covering_model_sound h b E m Continuous Model Duration (Trust _ eq_refl) Within).
      destruct begins_with as [Same|[Interrupted _]]; [now left|contradiction].
    - pose proof (follows_plant _ _ _ _ _ Admissible k s Time Sample) as Moves.
      unfold moves, continuous in *; destruct (sampled_by St); [discriminate|].
      destruct Moves as (d & Disturbance & Next).
      exact (corner_model_sound _ _ _ _ _ _ _ _ _ _ Model Within Disturbance Next).
  Qed.

  (** So it follows the fixed model. *)
  Corollary fixed_model_sound b E m : fixed_model St (plant_at St s) b E = Some m -> trusted St E ->
    ~ interrupted St r T k -> within b (parameters T k) -> follows m (state T k) (vector_of (input s)) (state T (S k)).
  Proof.
    unfold fixed_model; intros Model Trust Plain Within; destruct (bounds_by_row St) eqn:ByRow; [easy|].
    pose proof (model_of_sound _ _ _ _ Model period_is_duration Trust Plain Within) as Follows.
    unfold follows_move, model_after, spans_at in Follows; rewrite ByRow in Follows; exact Follows.
  Qed.

  (** From a fault's onset on, each move follows the onset's model. *)
  Theorem onset_model_sound h E m : onset_model St r h E = Some m -> is_duration (Some h) -> may_interrupt St r = true ->
    trusted St E -> within (range r) (parameters T k) -> follows_move m.
  Proof.
    unfold onset_model, may_interrupt; intros Model Duration May Trust Within.
    destruct E as [E|]; [|discriminate].
    destruct (its_onset E) as [bound|] eqn:Switch; [|discriminate].
    destruct (earlier r) as [before|] eqn:Earlier; [|discriminate].
    destruct (contained before _) eqn:Contained; [|discriminate].
    apply andb_prop in May as [Continuous _].
    apply (covering_model_sound _ _ E m Continuous Model Duration (Trust _ eq_refl) Within).
    destruct begins_with as [Same|(_ & b & Fault & Begins)]; [now left|right].
    exists bound; split; [exact Switch|].
    apply (contained_sound _ _ _ Contained); congruence.
  Qed.
End Move.

(** Only a fault interrupts a move. *)
Lemma never_interrupted St r T k : earlier r = None -> ~ interrupted St r T k.
Proof. unfold interrupted, may_interrupt; now intros -> [Never _]. Qed.

(** Takes c·x at a step to goals c'·x + b at the step before, of which one at least is no smaller. *)
Definition backward := list number -> option rows.
Definition leads (back : backward) (x x' : vector) :=
  forall c goals, back c = Some goals -> exists goal, In goal goals /\ dot c x' <= dot (fst goal) x + value (snd goal).

(** A bound on the remainder's share that does not depend on the state, given |u| <= inputs. *)
Definition forced_slack (m : model) (inputs : list number) : option (list number) :=
  do by_input <- row_bounds (around_zero inputs) (on_input (slack m));
  Some (axpy (axpy by_input one (product (on_disturbance (slack m)) (spans m))) one (offset (slack m))).

Lemma forced_slack_sound m inputs v x u i : forced_slack m inputs = Some v -> bounded inputs u ->
  apply (slack m) x (magnitudes u) (vector_of (spans m)) i <= times (on_state (slack m)) x i + vector_of v i.
Proof.
  unfold forced_slack, apply; intros H B; destruct row_bounds eqn:E; succeed; reals.
  apply (row_bounds_sound _ (magnitudes u) _) with (i := i) in E; [lra|now apply inside_around_zero, bounded_magnitudes].
Qed.

(** The images c A_j, with c·(B_j u + offset_j) + |c L_j|·spans + |c|·spread. *)
Definition images (m : model) (u : list number) (before : sides) : option backward :=
  do sizes <- magnitude before;
  do by_state <- row_bounds (around_zero sizes) (on_state (slack m));
  do forced <- forced_slack m (map abs u);
  let spread := axpy by_state one forced in
  let ds := around_zero (spans m) in
  let moved := map (fun M => (M, axpy (offset M) one (product (on_input M) u))) (vertices m) in
  Some (fun c =>
    let by_remainder := inner (map abs c) spread in
    map_all (fun '(M, drift) =>
      do worst <- charge ds (image c (on_disturbance M));
      Some (image c (on_state M), add (add (inner c drift) worst) by_remainder)) moved).

Theorem images_sound m u before back x x' :
  images m u before = Some back -> inside before x -> follows m x (vector_of u) x' -> leads back x x'.
Proof.
  unfold images; intros H I (d & e & D & Slack & Hull) c goals G.
  destruct magnitude as [sizes|] eqn:Magnitude; [|easy]; destruct row_bounds as [by_state|] eqn:State; [|easy].
  destruct forced_slack as [forced|] eqn:Forced; [|easy]; injection H as <-.
  destruct (Hull _ (dot_linear c)) as (M & In_M & Le); rewrite linear_apply in Le by apply dot_linear.
  eapply map_all_in in G as (goal & G & In_goal); [|apply in_map, In_M]; exists goal; split; [easy|].
  cbn beta iota in G; destruct charge eqn:Worst; [|easy]; injection G as <-; cbn [fst snd].
  apply (charge_sound _ _ d) in Worst; [|now apply inside_around_zero]; reals.
  assert (dot c e <= dot (map abs c) (vector_of (axpy by_state one forced))).
  { apply dot_magnitudes; intro i; reals; specialize (Slack i).
    pose proof (forced_slack_sound _ _ _ (magnitudes x) _ i Forced (bounded_own u)).
    apply (row_bounds_sound _ (magnitudes x) _) with (i := i) in State; [lra|].
    eauto using inside_around_zero, bounded_magnitudes, magnitude_sound. }
  rewrite (linear_sum _ (vector_of (offset M)) (times (on_input M) (vector_of u)) (vector_of (axpy (offset M) _ _)) (dot_linear c));
    [lra|intro; reals; ring].
Qed.
