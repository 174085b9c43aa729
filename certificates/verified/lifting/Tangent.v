(** The tangent of matrices that are affine in θ, over a box with centre θ̄ and half-widths h. It is exact but for its
    rounding to doubles, which joins R. For w = (x, u, d, 1) and any w̄ = (x̄, u, 0, 1),

        M(θ) w = M_0 w + Σ (θ_i - θ̄_i) M_i w̄ + e,      |e| <= Σ h_i |M_i| |w - w̄| + R |w|. *)

From Svo Require Export Doubles Joint.

(** The vectors 0 and x - y. *)
Definition no_vector : vector := fun _ => 0.
Definition difference (x y : vector) : vector := fun i => x i - y i.

(** M, with f applied to each entry. *)
Definition entrywise (f : number -> number) (M : affine) :=
  {| on_state := map (map f) (on_state M); on_input := map (map f) (on_input M);
     on_disturbance := map (map f) (on_disturbance M); offset := map f (offset M) |}.

(** M, with another offset. *)
Definition with_offset (M : affine) (v : list number) :=
  {| on_state := on_state M; on_input := on_input M; on_disturbance := on_disturbance M; offset := v |}.

(** |M - N| *)
Definition distance (M N : affine) := entrywise abs (plus_affine M (neg one) N).

(** |c·x| <= |c|·|x| *)
Lemma dot_size c : forall x, Rabs (dot c x) <= dot (map abs c) (magnitudes x).
Proof.
  induction c as [|a c IH]; intro x; simpl.
  - rewrite Rabs_R0; lra.
  - apply Rle_trans with (1 := Rabs_triang _ _).
    rewrite value_abs, Rabs_mult.
    apply Rplus_le_compat_l, IH.
Qed.

(** |M x| <= |M| |x| *)
Lemma times_size M x i : Rabs (times M x i) <= times (map (map abs) M) (magnitudes x) i.
Proof.
  unfold times.
  rewrite (map_nth (map abs) M [] i : nth i _ [] = _).
  apply dot_size.
Qed.

(** M 0 = 0 *)
Lemma times_no_vector M i : times M no_vector i = 0.
Proof. now apply (linear_zero _ _ (dot_linear _)). Qed.

(** M (x - y) = M x - M y *)
Lemma times_difference M x y i : times M (difference x y) i = times M x i - times M y i.
Proof.
  unfold times.
  rewrite (dot_linear _ 1 (-1) x y (difference x y)) by (intro; unfold difference; ring).
  ring.
Qed.

(** |M w - N w| <= |M - N| |w| *)
Lemma distance_sound M N x u d i :
  Rabs (apply M x u d i - apply N x u d i) <= apply (distance M N) (magnitudes x) (magnitudes u) (magnitudes d) i.
Proof.
  unfold distance; set (D := plus_affine M (neg one) N).
  replace (apply M x u d i - apply N x u d i) with (apply D x u d i)
    by (unfold D; rewrite apply_plus_affine; reals; ring).
  clearbody D; unfold apply; cbn [entrywise on_state on_input on_disturbance offset].
  (* The triangle inequality parts the four terms. Three are products, and the offset is left. *)
  repeat (eapply Rle_trans; [apply Rabs_triang|apply Rplus_le_compat]); try apply times_size.
  unfold vector_of; rewrite nth_error_map.
  destruct nth_error; simpl.
  - rewrite value_abs; lra.
  - rewrite Rabs_R0; lra.
Qed.

(** |N|, on the coordinates in which w and w̄ differ. *)
Definition variation (N : affine) :=
  {| on_state := map (map abs) (on_state N); on_input := [];
     on_disturbance := map (map abs) (on_disturbance N); offset := [] |}.

(** |N w - N w̄| <= |N| |w - w̄| *)
Lemma variation_sound N x point u d i :
  Rabs (apply N x u d i - apply N point u no_vector i)
  <= apply (variation N) (magnitudes (difference x point)) (magnitudes u) (magnitudes d) i.
Proof.
  pose proof (times_size (on_state N) (difference x point) i) as ByState.
  pose proof (times_size (on_disturbance N) d i) as ByDisturbance.
  rewrite times_difference in ByState; rewrite abs_between in *.
  unfold apply; cbn [variation on_state on_input on_disturbance offset].
  rewrite times_no_vector, times_nil, vector_of_nil; lra.
Qed.

(** M_0, the M_i, the K_α, R, and Σ h_i |M_i| + Σ |K_α|.
    Only Curvature.v adds a K_α, and with it |K_α w̄| to the bound on e. *)
Record tangent :=
  { middle : affine; gradients : list affine; curvature : list affine; rounding : affine; bending : affine }.

(** The tangent of M + Σ θ_i Ms_i. The offset of M_0 multiplies nothing that is unknown, and is not rounded. *)
Fixpoint tangent_of (M : affine) (Ms : list affine) (b : box) : option tangent :=
  match Ms, b with
  | [], _ =>
      let short := with_offset (entrywise nearest M) (offset M) in
      Some {| middle := short; gradients := []; curvature := []; rounding := distance M short; bending := nothing |}
  | N :: Ms, (low, high) :: b =>
      let h := mul half (sub high low) in
      let short := if eqb low high then nothing else entrywise nearest N in
      do t <- tangent_of (plus_affine M (mul half (add low high)) N) Ms b;
      Some {| middle := middle t; gradients := short :: gradients t; curvature := curvature t;
              rounding := plus_affine (rounding t) h (distance N short);
              bending := plus_affine (bending t) h (variation short) |}
  | _, [] => None
  end.

(** Bounds on magnitudes multiply. *)
Lemma product_size a h v size : Rabs a <= h -> Rabs v <= size -> Rabs (a * v) <= h * size.
Proof.
  intros First Second.
  rewrite Rabs_mult.
  apply Rmult_le_compat; auto using Rabs_pos.
Qed.

Section Error.
  Variables (x point u d : vector) (i : nat).

  (** M_0 w + Σ (θ_i - θ̄_i) M_i w̄ *)
  Definition first_order (t : tangent) (b : box) (p : vector) :=
    apply (middle t) x u d i + weighted (gradients t) (difference p (vector_of (centres b))) point u no_vector i.

  (** The bound on |e|. *)
  Definition second_order (t : tangent) :=
    apply (rounding t) (magnitudes x) (magnitudes u) (magnitudes d) i
    + apply (bending t) (magnitudes (difference x point)) (magnitudes u) (magnitudes d) i
    + sum_over (curvature t) (fun K => Rabs (apply K point u no_vector i)).

  (** The error is within that bound. Each parameter adds its distance from the centre, times what its slope loses by
      rounding and by being taken at w̄. *)
  Theorem tangent_of_sound Ms : forall M b p t, within b p -> tangent_of M Ms b = Some t ->
    Rabs (apply M x u d i + weighted Ms p x u d i - first_order t b p) <= second_order t.
  Proof.
    unfold first_order, second_order.
    induction Ms as [|N Ms IH]; intros M b p t Within Tangent; cbn [tangent_of] in Tangent.
    - injection Tangent as <-.
      cbn [middle gradients curvature rounding bending weighted sum_over].
      rewrite apply_nothing, !Rplus_0_r.
      apply distance_sound.
    - destruct b as [|[low high] b]; [easy|].
      destruct Within as [Range Others].
      (* Any slope would do for the rounded one, as its distance from N is paid for. *)
      set (short := if eqb low high then _ else _) in Tangent; clearbody short.
      destruct tangent_of as [rest|] eqn:Rest; [|easy].
      injection Tangent as <-.
      apply (IH _ _ _ _ Others) in Rest.
      assert (Step : Rabs (p 0%nat - / 2 * (low + high)) <= / 2 * (high - low)) by (apply abs_between; lra).
      pose proof (product_size _ _ _ _ Step (distance_sound N short x u d i)) as ByRounding.
      pose proof (product_size _ _ _ _ Step (variation_sound short x point u d i)) as ByBending.
      cbn [middle gradients curvature rounding bending weighted sum_over].
      rewrite !apply_plus_affine in *.
      change (tail (difference p _)) with (difference (tail p) (vector_of (centres b))).
      change (difference p _ 0%nat) with (p 0%nat - mul half (add low high)).
      reals; rewrite abs_between in *; lra.
  Qed.
End Error.

(** The tangent of a family in the parameters that [whole] does not fix, over the box b. *)
Definition tangent_over (whole b : box) (F : family) : option tangent :=
  do M <- with_fixed whole (fixed F) (slopes F); tangent_of M (moving whole (slopes F)) (moving whole b).

(** Its error is within the bound, for every p that is in both boxes. *)
Theorem tangent_over_sound whole b F t p x point u d i :
  tangent_over whole b F = Some t -> within whole p -> within b p ->
  Rabs (apply_at F p x u d i - first_order x point u d i t (moving whole b) (theta whole p))
  <= second_order x point u d i t.
Proof.
  unfold tangent_over, apply_at; intros Tangent InRegion InBox.
  destruct with_fixed as [M|] eqn:Fixed; [|easy].
  rewrite (with_fixed_sound _ _ _ _ _ _ _ _ _ InRegion Fixed).
  apply tangent_of_sound; [now apply moving_within|exact Tangent].
Qed.

(** The family for a disturbance that is measured from [centre]. *)
Definition centred_family (centre : list number) (F : family) :=
  {| fixed := centred centre (fixed F); slopes := map (centred centre) (slopes F) |}.

(** At d - centre, it is the old family at d. *)
Lemma centred_family_sound centre F p x u d i :
  apply_at (centred_family centre F) p x u (difference d (vector_of centre)) i = apply_at F p x u d i.
Proof.
  assert (Each : forall M, apply (centred centre M) x u (difference d (vector_of centre)) i = apply M x u d i).
  { intro M; unfold apply; simpl.
    rewrite times_difference; reals; ring. }
  unfold apply_at; cbn [centred_family fixed slopes].
  rewrite Each; f_equal.
  revert p; induction (slopes F) as [|M Ms IH]; intro p; [easy|].
  simpl; now rewrite Each, IH.
Qed.
