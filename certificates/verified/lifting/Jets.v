(** A polynomial in δ over a box inside its cube: its value and its slopes at the box's middle, and a K_α for each
    monomial that leaves its own tangent there. Throughout, e is θ - θ̄. *)

From Svo Require Import Terms.
From Svo Require Export Curvature.

(** One coordinate of δ over the box. It is side_middle + side_slope·e, and within [side_radius] of that middle. *)
Record local_side := { side_middle : number; side_radius : number; side_slope : list number }.

(** The coordinates of δ are so. *)
Fixpoint on_sides (all : list local_side) (e delta : vector) : Prop :=
  match all with
  | [] => True
  | v :: all =>
      delta 0%nat = side_middle v + dot (side_slope v) e /\ Rabs (dot (side_slope v) e) <= side_radius v /\
      on_sides all e (tail delta)
  end.

(** * Monomials *)

(** A value that is within [jet_rest] of jet_level + jet_slope·e, where the second term is at most [jet_swing]. *)
Record jet := { jet_level : number; jet_slope : list number; jet_swing : number; jet_rest : number }.

(** The value v is so. *)
Definition is_jet (e : vector) (J : jet) (v : R) : Prop :=
  Rabs (dot (jet_slope J) e) <= jet_swing J /\ Rabs (v - jet_level J - dot (jet_slope J) e) <= jet_rest J.

(** The product with a coordinate m ± s. For δ^α the rest comes to (|m| + s)^α, less its terms of order 0 and 1 in s. *)
Definition times_side (v : local_side) (J : jet) : jet :=
  let m := side_middle v in
  let s := side_radius v in
  {| jet_level := mul m (jet_level J);
     jet_slope := axpy (axpy [] m (jet_slope J)) (jet_level J) (side_slope v);
     jet_swing := add (mul (abs m) (jet_swing J)) (mul s (abs (jet_level J)));
     jet_rest := add (mul (add (abs m) s) (jet_rest J)) (mul s (jet_swing J)) |}.

(** It is the product's jet. *)
Lemma times_side_sound e v J y : Rabs (dot (side_slope v) e) <= side_radius v -> is_jet e J y ->
  is_jet e (times_side v J) ((side_middle v + dot (side_slope v) e) * y).
Proof.
  intros Step [Swing Rest].
  pose proof (Rle_refl (Rabs (side_middle v))) as Middle.
  pose proof (Rle_refl (Rabs (jet_level J))) as Level.
  split; cbn [times_side jet_level jet_slope jet_swing jet_rest]; reals; cbn [dot].
  - pose proof (abs_mult_le _ _ _ _ Middle Swing) as OfSwing.
    apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ OfSwing (abs_mult_le _ _ _ _ Step Level))); lra.
  - pose proof (abs_mult_le _ _ _ _ (abs_plus_le _ _ _ _ Middle Step) Rest) as OfRest.
    apply (abs_le_via _ _ _ _ (abs_plus_le _ _ _ _ OfRest (abs_mult_le _ _ _ _ Step Swing))); lra.
Qed.

(** The jet of δ^α. *)
Fixpoint monomial_jet (powers : list nat) (all : list local_side) : option jet :=
  match powers, all with
  | [], _ => Some {| jet_level := one; jet_slope := []; jet_swing := zero; jet_rest := zero |}
  | k :: powers, v :: all => do J <- monomial_jet powers all; Some (Nat.iter k (times_side v) J)
  | _, [] => None
  end.

(** It holds wherever δ is on the sides. *)
Lemma monomial_jet_sound e powers : forall all delta J, monomial_jet powers all = Some J -> on_sides all e delta ->
  is_jet e J (monomial powers delta).
Proof.
  induction powers as [|k powers IH]; intros all delta J Jet Sides; cbn [monomial_jet monomial] in *.
  - injection Jet as <-.
    split; cbn [jet_level jet_slope jet_swing jet_rest dot]; reals; apply abs_between; lra.
  - destruct all as [|v all]; [discriminate|].
    destruct Sides as (-> & Step & Others).
    destruct monomial_jet as [rest|] eqn:Rest; [injection Jet as <-|discriminate].
    induction k as [|k Lower]; cbn [pow].
    + rewrite Rmult_1_l.
      exact (IH _ _ _ Rest Others).
    + rewrite Rmult_assoc.
      exact (times_side_sound _ _ _ _ Step Lower).
Qed.

(** * Polynomials *)

(** M_0 and the M_i, as a family in e; and the K_α. *)
Fixpoint about_middle (all : list local_side) (terms : list (list nat * affine)) : option (family * list affine) :=
  match terms with
  | [] => Some ({| fixed := nothing; slopes := [] |}, [])
  | (powers, G) :: terms =>
      do J <- monomial_jet powers all;
      do (F, Ks) <- about_middle all terms;
      Some ({| fixed := plus_affine (fixed F) (jet_level J) G; slopes := plus_each (slopes F) (jet_slope J) G |},
            if is_zero (jet_rest J) then Ks else plus_affine nothing (jet_rest J) G :: Ks)
  end.

(** Whatever is within ±size is that size times a factor within ±1. *)
Lemma as_share v size : Rabs v <= size -> exists s, Rabs s <= 1 /\ v = s * size.
Proof.
  intros Small%abs_between.
  destruct (Req_dec size 0) as [Zero|Nonzero].
  - exists 0; rewrite Rabs_R0; lra.
  - assert (Share : v = v / size * size) by now field.
    exists (v / size); split; [|exact Share].
    apply abs_between; nra.
Qed.

(** The polynomial is M_0 + Σ e_i M_i + Σ s_α K_α, for some |s_α| <= 1. *)
Lemma about_middle_sound all e delta x u d i terms : on_sides all e delta ->
  forall F Ks, about_middle all terms = Some (F, Ks) ->
  exists s, in_unit_cube s /\
    terms_at (fun G => apply G x u d i) delta terms = apply_at F e x u d i + weighted Ks s x u d i.
Proof.
  intro Sides; unfold apply_at.
  induction terms as [|[powers G] terms IH]; cbn [about_middle terms_at]; intros F Ks Result.
  - injection Result as <- <-.
    exists no_vector; split; [intro; apply abs_between; unfold no_vector; lra|].
    cbn [fixed slopes weighted]; rewrite apply_nothing; ring.
  - destruct monomial_jet as [J|] eqn:Jet; [|discriminate].
    destruct about_middle as [[rest others]|]; [injection Result as <- <-|discriminate].
    destruct (IH _ _ eq_refl) as (s & Cube & ->).
    destruct (monomial_jet_sound _ _ _ _ _ Jet Sides) as [_ (share & Small & Rest)%as_share].
    replace (monomial powers delta) with (jet_level J + dot (jet_slope J) e + share * jet_rest J) by lra.
    cbn [fixed slopes]; rewrite apply_plus_affine, weighted_plus_each.
    destruct is_zero eqn:Flat.
    + exists s; split; [exact Cube|].
      rewrite (is_zero_spec _ Flat); ring.
    + exists (joined 1 (fun _ => share) s); split; [intros [|k]; [exact Small|apply Cube]|].
      cbn [weighted]; rewrite tail_joined, apply_plus_affine, apply_nothing.
      cbn [joined]; ring.
Qed.

(** * Rounding to doubles *)

(** The tangent with one more M_i, which is rounded to [short], for a θ_i with the half-width h. *)
Definition with_gradient (h : number) (N short : affine) (t : tangent) : tangent :=
  {| middle := middle t; gradients := short :: gradients t; curvature := curvature t;
     rounding := plus_affine (rounding t) h (distance N short);
     bending := plus_affine (bending t) h (variation short) |}.

(** The tangent of M + Σ (θ_i - θ̄_i) Ms_i over the box b. A range that is a single point keeps its slope. *)
Fixpoint centred_tangent (M : affine) (Ms : list affine) (b : box) : option tangent :=
  match Ms, b with
  | [], _ =>
      let short := entrywise nearest M in
      Some {| middle := short; gradients := []; curvature := []; rounding := distance M short; bending := nothing |}
  | N :: Ms, (low, high) :: b =>
      do t <- centred_tangent M Ms b;
      Some (with_gradient (mul half (sub high low)) N (entrywise nearest N) t)
  | _, [] => None
  end.

(** It misses by no more than its bound. *)
Lemma centred_tangent_sound M x point u d i Ms : forall b p t, within b p -> centred_tangent M Ms b = Some t ->
  Rabs (apply M x u d i + weighted Ms (difference p (vector_of (centres b))) x u d i - first_order x point u d i t b p)
  <= second_order x point u d i t.
Proof.
  unfold first_order, second_order.
  induction Ms as [|N Ms IH]; intros b p t Within Tangent; cbn [centred_tangent] in Tangent.
  - injection Tangent as <-; cbn [middle gradients curvature rounding bending weighted sum_over].
    rewrite apply_nothing, !Rplus_0_r; apply distance_sound.
  - destruct b as [|[low high] b]; [discriminate|].
    destruct Within as [Range Others].
    set (short := entrywise nearest N) in Tangent; clearbody short.
    destruct centred_tangent as [rest|] eqn:Rest; [injection Tangent as <-|discriminate].
    apply (IH _ _ _ Others) in Rest.
    assert (Step : Rabs (p 0%nat - / 2 * (low + high)) <= / 2 * (high - low)) by (apply abs_between; lra).
    pose proof (product_size _ _ _ _ Step (distance_sound N short x u d i)) as ByRounding.
    pose proof (product_size _ _ _ _ Step (variation_sound short x point u d i)) as ByBending.
    cbn [with_gradient middle gradients curvature rounding bending weighted]; rewrite !apply_plus_affine.
    change (tail (difference p _)) with (difference (tail p) (vector_of (centres b))).
    change (difference p _ 0%nat) with (p 0%nat - mul half (add low high)).
    autorewrite with values.
    apply abs_between in Rest, ByRounding, ByBending; apply abs_between; lra.
Qed.

(** Rounding a matrix up makes its product with magnitudes no smaller. *)
Lemma times_rounded_up M x i : times M (magnitudes x) i <= times (map (map rounded_up) M) (magnitudes x) i.
Proof.
  unfold times; rewrite (map_nth (map rounded_up) M [] i : nth i _ [] = _).
  revert x; induction (nth i M []) as [|a row IH]; intro x; cbn [map dot]; [lra|].
  apply Rplus_le_compat; [|apply (IH (tail x))].
  apply Rmult_le_compat_r; [apply Rabs_pos|apply rounded_up_spec].
Qed.

(** What the rounding costs, as doubles. That is still less than a unit in the last place of each entry. *)
Definition shortened (t : tangent) : tangent :=
  {| middle := middle t; gradients := gradients t; curvature := curvature t;
     rounding := entrywise rounded_up (rounding t); bending := bending t |}.

(** The bound on the error is no smaller for it. *)
Lemma shortened_sound x point u d i t : second_order x point u d i t <= second_order x point u d i (shortened t).
Proof.
  unfold second_order; cbn [shortened curvature rounding bending].
  do 2 apply Rplus_le_compat_r.
  unfold apply; cbn [entrywise on_state on_input on_disturbance offset].
  repeat apply Rplus_le_compat; try apply times_rounded_up.
  unfold vector_of; rewrite nth_error_map.
  destruct nth_error; [apply rounded_up_spec|apply Rle_refl].
Qed.

(** The tangent of a polynomial, over the box b of θ. *)
Definition polynomial_tangent (all : list local_side) (terms : list (list nat * affine)) (b : box) : option tangent :=
  do (F, Ks) <- about_middle all terms;
  do t <- centred_tangent (fixed F) (slopes F) b;
  Some (shortened (fold_right with_curvature t Ks)).

(** It is near the polynomial at any θ in the box. *)
Theorem polynomial_tangent_sound all terms b t p delta x point u d i : polynomial_tangent all terms b = Some t ->
  within b p -> on_sides all (difference p (vector_of (centres b))) delta ->
  Rabs (terms_at (fun G => apply G x u d i) delta terms - first_order x point u d i t b p)
  <= second_order x point u d i t.
Proof.
  unfold polynomial_tangent; intros Tangent Within Sides.
  destruct about_middle as [[F Ks]|] eqn:About; [|discriminate].
  destruct centred_tangent as [plain|] eqn:Plain; [injection Tangent as <-|discriminate].
  destruct (about_middle_sound _ _ _ x u d i _ Sides _ _ About) as (s & Cube & ->).
  eapply Rle_trans; [|apply shortened_sound].
  apply (with_curvature_sound _ _ _ _ _ _ _ _ _ Ks _ Cube).
  exact (centred_tangent_sound _ _ _ _ _ _ _ _ _ _ Within Plain).
Qed.
