(** The two kinds of norm, and the bounds in them that Proposition 1 needs. *)

From Svo Require Export Forms Vertices.

(** [Largest n]: ‖x‖ is the largest of the first n magnitudes. [Quadratic P hint]: ‖x‖² = xᵀ P x.
    The hint should be the inverse of P, but nothing rests on that. *)
Inductive norm := Largest (n : nat) | Quadratic (P hint : matrix).

(** The largest |x_i| with i < n. *)
Fixpoint largest_of (n : nat) (x : vector) : R := match n with O => 0 | S n => Rmax (Rabs (x n)) (largest_of n x) end.

(** ‖x‖ *)
Definition length_in (N : norm) (x : vector) :=
  match N with Largest n => largest_of n x | Quadratic P _ => sqrt (form P x x) end.

(** A quadratic form gives a seminorm only if it is never negative. *)
Definition proper (N : norm) := match N with Largest _ => True | Quadratic P _ => forall x, 0 <= form P x x end.

(** The test asks for more, that P - I is semidefinite. *)
Definition is_proper (N : norm) :=
  match N with
  | Largest _ => true
  | Quadratic P _ => semidefinite (length P) (plus_matrix P (neg one) (identity (length P)))
  end.

(** It suffices, as xᵀ P x >= xᵀ x >= 0. *)
Lemma is_proper_sound N : is_proper N = true -> proper N.
Proof.
  destruct N as [n|P hint]; simpl; [easy|].
  intros Test x.
  apply (semidefinite_sound _ _ x) in Test.
  rewrite form_plus in Test.
  pose proof (form_identity (length P) x) as Squares.
  reals; lra.
Qed.

(** The largest magnitude is at least each of them. *)
Lemma largest_of_above n x i : (i < n)%nat -> Rabs (x i) <= largest_of n x.
Proof.
  intro Range.
  induction Range as [|n _ IH]; simpl.
  - apply Rmax_l.
  - exact (Rle_trans _ _ _ IH (Rmax_r _ _)).
Qed.

(** It is at most any bound on them all. *)
Lemma largest_of_below n x s : 0 <= s -> (forall i, (i < n)%nat -> Rabs (x i) <= s) -> largest_of n x <= s.
Proof.
  intro Sign.
  induction n as [|n IH]; simpl; intro Each.
  - exact Sign.
  - apply Rmax_lub; auto.
Qed.

(** No length is negative. *)
Lemma length_nonnegative N x : 0 <= length_in N x.
Proof.
  destruct N as [[|n]|P hint]; simpl.
  - lra.
  - exact (Rle_trans _ _ _ (Rabs_pos _) (Rmax_l _ _)).
  - apply sqrt_pos.
Qed.

(** f is linear, and nowhere above the norm. *)
Definition below (N : norm) (f : vector -> R) := linear f /\ forall y, f y <= length_in N y.

(** At each point, some linear function touches the norm from below. *)
Theorem supporting N z : proper N -> exists f, below N f /\ length_in N z <= f z.
Proof.
  assert (Zero : below N (fun _ => 0)).
  { split; [|apply length_nonnegative].
    intros a b x y w _; ring. }
  destruct N as [n|P hint]; simpl; intro Proper.
  - (* The function is ± the coordinate of z that is largest in magnitude. *)
    enough (FirstFew : forall m, (m <= n)%nat -> exists f, below (Largest n) f /\ largest_of m z <= f z) by auto.
    induction m as [|m IH]; intro Range; simpl.
    { exists (fun _ => 0); split; [exact Zero|lra]. }
    apply Rmax_case; [|apply IH; lia].
    assert (Coordinate : forall y, - largest_of n y <= y m <= largest_of n y).
    { intro y; now apply abs_between, largest_of_above. }
    unfold Rabs; destruct Rcase_abs as [Negative|NotNegative].
    + exists (fun y => - y m); repeat split.
      * intros a b x y w Sum; rewrite Sum; ring.
      * intro y; specialize (Coordinate y); simpl; lra.
      * lra.
    + exists (fun y => y m); repeat split.
      * intros a b x y w Sum; apply Sum.
      * intro y; apply Coordinate.
      * lra.
  - (* The function is the pairing with z / ‖z‖, or 0 if z has no length. *)
    destruct (sqrt_pos (form P z z)) as [Positive|<-].
    + exists (fun y => pairing P z y / sqrt (form P z z)); repeat split.
      * intros a b x y w Sum.
        rewrite (pairing_linear P z _ _ _ _ _ Sum); field; lra.
      * intro y.
        apply Rmult_le_reg_l with (1 := Positive).
        field_simplify; [now apply cauchy_schwarz|lra].
      * apply Rmult_le_reg_l with (1 := Positive), Req_le.
        rewrite sqrt_sqrt by apply Proper.
        unfold pairing; field; lra.
    + exists (fun _ => 0); split; [exact Zero|lra].
Qed.

(** A bound on the root of a is one on the root of anything smaller. *)
Lemma root_bound a s v : root_above a = Some s -> v <= a -> sqrt v <= s.
Proof.
  intros [Sign Square]%root_above_spec Smaller.
  rewrite <- (sqrt_square s) by exact Sign.
  apply sqrt_le_1_alt; lra.
Qed.

(** A bound on |c·x|, when the magnitudes of x are in the box b. *)
Definition magnitude_bound (b : sides) (c : list number) := charge b (map abs c).

(** Both c·x and c·(-x) are at most |c|·|x|, which is what is charged. *)
Lemma magnitude_bound_sound b c x v : inside b (magnitudes x) -> magnitude_bound b c = Some v -> Rabs (dot c x) <= v.
Proof.
  intros Inside Charged%(charge_sound _ _ _ _ Inside).
  pose proof (dot_magnitudes c x (magnitudes x) (fun _ => Rle_refl _)) as Upper.
  pose proof (dot_magnitudes c (fun i => - x i) (magnitudes x) (fun _ => Req_le _ _ (Rabs_Ropp _))) as Lower.
  rewrite (dot_linear c (-1) 0 x x) in Lower by (intro; ring).
  apply abs_between; lra.
Qed.

(** wᵀ |P| w, with w in two forms. *)
Fixpoint form_bound (b : sides) (P : matrix) (w : list number) : option number :=
  match P, w with
  | [], _ => Some zero
  | row :: P, a :: w => do v <- magnitude_bound b row; do rest <- form_bound b P w; Some (add (mul a v) rest)
  | _, _ => None
  end.

(** A bound on ‖v‖ for |v| <= w. *)
Definition size (N : norm) (w : list number) : option number :=
  match N with
  | Largest n => check (n <=? length w)%nat; largest (zero :: w)
  | Quadratic P _ => do v <- form_bound (around_zero w) P w; root_above v
  end.

(** Each kind of norm is bounded term by term. *)
Theorem size_sound N w s v : size N w = Some s -> bounded w v -> length_in N v <= s.
Proof.
  destruct N as [n|P hint]; cbn [size length_in]; intros Size Bounded.
  - destruct (Nat.leb_spec n (length w)) as [Enough|]; [|easy].
    apply largest_of_below.
    + rewrite <- value_zero.
      apply (largest_spec _ _ _ Size), in_eq.
    + intros i Range.
      destruct (nth_error w i) as [a|] eqn:Entry; [|apply nth_error_None in Entry; lia].
      apply Rle_trans with (1 := Bounded _ _ Entry).
      apply (largest_spec _ _ _ Size), in_cons, (nth_error_In _ _ Entry).
  - destruct form_bound as [total|] eqn:Total; [|easy].
    apply (root_bound _ _ _ Size); clear Size.
    (* In xᵀ P v, the induction shortens x and its bounds w, while v stays in the box b. *)
    pose proof (inside_around_zero _ _ (bounded_magnitudes _ _ Bounded)) as Inside.
    revert Inside Total Bounded; generalize (around_zero w); intros b Inside.
    generalize v at 1 2; revert w total.
    induction P as [|row P IH]; simpl; intros w total x Total Bounded.
    + injection Total as <-; reals; lra.
    + destruct w as [|a w]; [easy|].
      destruct magnitude_bound as [own|] eqn:Row; [|easy].
      destruct form_bound as [rest|] eqn:Rest; [|easy].
      injection Total as <-.
      apply bounded_cons in Bounded as [First%abs_between Others].
      apply (magnitude_bound_sound _ _ _ _ Inside), abs_between in Row.
      specialize (IH _ _ _ Rest Others).
      reals; nra.
Qed.

(** A bound s with c·x <= s ‖x‖. For a quadratic norm, c·x = wᵀ P x with w = P⁻¹ c. *)
Definition dual (N : norm) (c : list number) : option number :=
  match N with
  | Largest n => check (length c <=? n)%nat; Some (total_size c)
  | Quadratic P hint =>
      let w := map reduced (product hint c) in
      let Pw := product P w in
      check all_zero (axpy (scaled half (axpy (image w P) one Pw)) (neg one) c); root_above (inner w Pw)
  end.

(** xᵀ P w = (P w)·x *)
Lemma form_product P w x : form P x (vector_of w) = dot (product P w) x.
Proof.
  revert x; induction P as [|row P IH]; intro x; simpl.
  - reflexivity.
  - rewrite IH; reals; ring.
Qed.

(** The length of a known vector is at most the root that is computed for it. *)
Lemma own_length P w s : root_above (inner w (product P w)) = Some s -> sqrt (form P (vector_of w) (vector_of w)) <= s.
Proof.
  intro Root.
  apply (root_bound _ _ _ Root).
  rewrite form_times, value_inner, (dot_ext _ _ _ (vector_product P w)); lra.
Qed.

(** Hölder's inequality, or that of Cauchy and Schwarz, bounds c·x.
    The ball is symmetric, so -c·x has the same bound. *)
Theorem dual_sound N c s x r : proper N -> dual N c = Some s -> length_in N x <= r -> Rabs (dot c x) <= s * r.
Proof.
  intros Proper Dual InBall.
  assert (Upper : forall y, length_in N y <= r -> dot c y <= s * r).
  { intros y Short.
    destruct N as [n|P hint]; simpl in *.
    - destruct (Nat.leb_spec (length c) n) as [Fits|]; [|easy].
      injection Dual as <-.
      apply total_size_sound; intros j Range.
      apply Rle_trans with (2 := Short), largest_of_above; lia.
    - (* The test confirms that c·y is the pairing of w with y. *)
      set (w := map reduced _) in *.
      destruct all_zero eqn:Represents; [|easy].
      apply dot_all_zero with (x := y) in Represents.
      apply own_length in Dual.
      pose proof (cauchy_schwarz P (vector_of w) y Proper) as Schwarz.
      unfold pairing in Schwarz.
      rewrite (form_product P w y), (form_times P y w) in Schwarz.
      pose proof (sqrt_pos (form P y y)) as SignY.
      pose proof (sqrt_pos (form P (vector_of w) (vector_of w))) as SignW.
      reals; nra. }
  assert (Symmetric : length_in N (fun i => - x i) = length_in N x).
  { clear; destruct N as [n|P hint]; simpl.
    - induction n as [|n IH]; simpl; [reflexivity|].
      now rewrite Rabs_Ropp, IH.
    - f_equal.
      rewrite (form_left P _ (-1) 0 x x), (form_right P x (-1) 0 x x (fun i => - x i)) by (intro; ring).
      ring. }
  pose proof (Upper (fun i => - x i)) as Lower.
  rewrite Symmetric, (dot_linear c (-1) 0 x x) in Lower by (intro; ring).
  specialize (Upper x InBall).
  specialize (Lower InBall).
  apply abs_between; lra.
Qed.

(** Tests that ‖F x‖ <= rate ‖x‖: row by row, or by whether rate² P - Fᵀ P F is semidefinite. *)
Definition contracts (N : norm) (F : matrix) (rate : number) : bool :=
  leb zero rate &&
  match N with
  | Largest _ => forallb (fun row => match dual N row with Some s => leb s rate | None => false end) F
  | Quadratic P _ =>
      semidefinite (length P)
        (plus_matrix (plus_matrix [] (mul rate rate) P) (neg one) (gram F (map (fun row => image row F) P)))
  end.

(** F then maps the ball of radius r into that of radius rate·r. *)
Theorem contracts_sound N F rate x r :
  proper N -> contracts N F rate = true -> length_in N x <= r -> length_in N (times F x) <= rate * r.
Proof.
  intros Proper [Sign Test]%andb_prop InBall.
  apply leb_true in Sign; rewrite value_zero in Sign.
  pose proof (length_nonnegative N x) as NotNegative.
  destruct N as [n|P hint].
  - apply largest_of_below; [nra|].
    intros i _; unfold times.
    destruct (nth_in_or_default i F []) as [Listed| ->].
    + rewrite forallb_forall in Test.
      specialize (Test _ Listed).
      destruct dual as [s|] eqn:Dual; [|easy].
      apply (dual_sound _ _ _ x r Proper) in Dual; [|exact InBall].
      reals; nra.
    + (* Beyond the last row, the image is 0. *)
      simpl; rewrite Rabs_R0; nra.
  - apply (semidefinite_sound _ _ x) in Test.
    rewrite !form_plus, form_gram in Test.
    simpl in *; reals.
    apply Rle_trans with (rate * sqrt (form P x x)); [|nra].
    rewrite <- (sqrt_square rate), <- sqrt_mult by (auto; nra).
    apply sqrt_le_1_alt; lra.
Qed.

(** The length of each column of M. *)
Fixpoint column_lengths (fuel : nat) (P M : matrix) : option (list number) :=
  if forallb all_zero M then Some [] else
  match fuel with
  | O => None
  | S fuel => let column := map (hd zero) M in
              do s <- root_above (inner column (product P column));
              do rest <- column_lengths fuel P (map (@tl _) M); Some (s :: rest)
  end.

(** M v is the sum of the columns times the v_j, and f of a column, or of its opposite, is at most its length. *)
Lemma column_lengths_sound P hint f fuel : below (Quadratic P hint) f -> forall M g v,
  column_lengths fuel P M = Some g -> f (times M v) <= dot g (magnitudes v).
Proof.
  intros [Linear Below].
  assert (AllZero : forall M v, forallb all_zero M = true -> f (times M v) = 0).
  { intros M v Zeros.
    rewrite forallb_forall in Zeros.
    apply (linear_zero _ _ Linear); intro i; unfold times.
    destruct (nth_in_or_default i M []) as [Listed| ->]; auto using dot_all_zero. }
  induction fuel as [|fuel IH]; intros M g v Lengths; cbn [column_lengths] in Lengths.
  { destruct forallb eqn:Zeros; [|easy].
    injection Lengths as <-.
    now apply Req_le, AllZero. }
  destruct forallb eqn:Zeros.
  { injection Lengths as <-.
    now apply Req_le, AllZero. }
  destruct root_above as [s|] eqn:Root; [|easy].
  destruct column_lengths as [others|] eqn:Others; [|easy].
  injection Lengths as <-.
  apply own_length in Root.
  apply (IH _ _ (tail v)) in Others.
  set (c := vector_of (map (hd zero) M)) in *.
  assert (ByColumn : forall i, times M v i = v 0%nat * c i + 1 * times (map (@tl _) M) (tail v) i).
  { unfold c; clear.
    induction M as [|row M IH]; intro i.
    - simpl; rewrite !times_nil, vector_of_nil; ring.
    - destruct i as [|i]; [|apply IH].
      unfold times; simpl.
      rewrite dot_head; cbn; ring. }
  rewrite (Linear _ _ _ _ _ ByColumn).
  pose proof (Below c) as Upper.
  pose proof (Below (fun i => - c i)) as Lower.
  simpl in Upper, Lower.
  rewrite (Linear (-1) 0 c c), (form_left P _ (-1) 0 c c), (form_right P c (-1) 0 c c (fun i => - c i)) in Lower
    by (intro; ring).
  replace (-1 * (-1 * _ + _) + _) with (form P c c) in Lower by ring.
  change (dot (s :: others) (magnitudes v)) with (s * Rabs (v 0%nat) + dot others (magnitudes (tail v))).
  unfold Rabs; destruct Rcase_abs; nra.
Qed.

(** w, with zeros after it up to a length of n. *)
Definition padded (n : nat) (w : list number) := plus_times (repeat zero n) one w.

(** A bound that holds in every coordinate holds with the zeros written out. *)
Lemma padded_bounded n w v : (forall i, Rabs (v i) <= vector_of w i) -> bounded (padded n w) v.
Proof.
  intros Each i s Entry.
  replace (value s) with (vector_of (padded n w) i) by (unfold vector_of; now rewrite Entry).
  unfold padded.
  rewrite vector_plus_times, (vector_of_nth (repeat _ _)), nth_repeat.
  specialize (Each i).
  reals; lra.
Qed.

(** The bounds on the rows of M bound |M x|, beyond the last row too. *)
Lemma magnitude_rows b x M :
  inside b (magnitudes x) -> forall v i, map_all (magnitude_bound b) M = Some v -> Rabs (times M x i) <= vector_of v i.
Proof.
  intro Inside.
  induction M as [|row M IH]; simpl; intros v i Bounds.
  - injection Bounds as <-.
    rewrite times_nil, vector_of_nil, Rabs_R0; lra.
  - destruct magnitude_bound as [first|] eqn:First; [|easy].
    destruct map_all as [others|]; [|easy].
    injection Bounds as <-.
    destruct i as [|i].
    + exact (magnitude_bound_sound _ _ _ _ Inside First).
    + exact (IH others i eq_refl).
Qed.

(** A bound on ‖apply M z u d‖, when the magnitudes of z, u and d are in these boxes. *)
Definition push (N : norm) (M : affine) (Z U D : sides) : option number :=
  match N with
  | Largest n =>
      do a <- map_all (magnitude_bound Z) (on_state M); do b <- map_all (magnitude_bound U) (on_input M);
      do c <- map_all (magnitude_bound D) (on_disturbance M);
      size N (padded n (axpy (axpy (axpy (map abs (offset M)) one a) one b) one c))
  | Quadratic P _ =>
      let by_columns b A := do g <- column_lengths (length b) P A; charge b g in
      do a <- by_columns Z (on_state M);
      do b <- by_columns U (on_input M);
      do c <- by_columns D (on_disturbance M);
      do s <- root_above (inner (offset M) (product P (offset M))); Some (add (add (add a b) c) s)
  end.

(** The four terms of [apply] are bounded one by one.
    The bound is stated for any f below the norm, which adds over them. *)
Theorem push_sound N M Z U D s f z u d :
  push N M Z U D = Some s -> below N f ->
  inside Z (magnitudes z) -> inside U (magnitudes u) -> inside D (magnitudes d) -> f (apply M z u d) <= s.
Proof.
  intros Push [Linear Below] InZ InU InD.
  destruct N as [n|P hint]; cbn [push] in Push.
  - destruct (map_all _ (on_state M)) as [a|] eqn:ByState; [|easy].
    destruct (map_all _ (on_input M)) as [b|] eqn:ByInput; [|easy].
    destruct (map_all _ (on_disturbance M)) as [c|] eqn:ByDisturbance; [|easy].
    apply Rle_trans with (1 := Below _).
    apply (size_sound _ _ _ _ Push), padded_bounded; intro i.
    apply (magnitude_rows _ _ _ InZ _ i), abs_between in ByState.
    apply (magnitude_rows _ _ _ InU _ i), abs_between in ByInput.
    apply (magnitude_rows _ _ _ InD _ i), abs_between in ByDisturbance.
    assert (ByOffset : Rabs (vector_of (offset M) i) <= vector_of (map abs (offset M)) i).
    { unfold vector_of; rewrite nth_error_map.
      destruct nth_error; simpl.
      - rewrite value_abs; lra.
      - rewrite Rabs_R0; lra. }
    apply abs_between in ByOffset.
    apply abs_between.
    unfold apply; reals; lra.
  - assert (Columns : forall b A v w, inside b (magnitudes v) ->
              (do g <- column_lengths (length b) P A; charge b g) = Some w -> f (times A v) <= w).
    { intros b A v w Inside Charged.
      destruct (column_lengths _ P A) as [g|] eqn:Lengths in Charged; [|easy].
      apply Rle_trans with (dot g (magnitudes v)).
      - exact (column_lengths_sound P hint f _ (conj Linear Below) _ _ _ Lengths).
      - exact (charge_sound _ _ _ _ Inside Charged). }
    destruct (do g <- column_lengths (length Z) P (on_state M); _) as [a|] eqn:ByState; [|easy].
    destruct (do g <- column_lengths (length U) P (on_input M); _) as [b|] eqn:ByInput; [|easy].
    destruct (do g <- column_lengths (length D) P (on_disturbance M); _) as [c|] eqn:ByDisturbance; [|easy].
    destruct root_above as [root|] eqn:ByOffset; [|easy].
    injection Push as <-.
    apply (Columns _ _ _ _ InZ) in ByState.
    apply (Columns _ _ _ _ InU) in ByInput.
    apply (Columns _ _ _ _ InD) in ByDisturbance.
    apply own_length in ByOffset.
    specialize (Below (vector_of (offset M))); simpl in Below.
    rewrite linear_apply by exact Linear.
    reals; lra.
Qed.
