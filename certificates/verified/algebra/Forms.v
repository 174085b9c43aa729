(** Quadratic forms, and a test that one is never negative. *)

From Svo Require Export Charge.

(** The matrix aᵀ b, and the n × n identity. *)
Definition outer (a b : list number) : matrix := map (fun v => scaled v b) a.
Fixpoint identity (n : nat) : matrix := match n with O => [] | S n => [one] :: map (cons zero) (identity n) end.

(** Σ a_iᵀ b_i, over the rows of A and B. *)
Fixpoint gram (A B : matrix) : matrix :=
  match A, B with a :: A, b :: B => plus_matrix (gram A B) one (outer a b) | _, _ => [] end.

(** With the first row and column [p h], the form is at least that of S - h hᵀ/p. *)
Fixpoint semidefinite (fuel : nat) (M : matrix) : bool :=
  match M, fuel with
  | [], _ => true
  | _, O => false
  | row :: rest, S fuel =>
      let p := hd zero row in
      let h := map reduced (scaled half (axpy (tl row) one (map (hd zero) rest))) in
      if is_zero p then all_zero h && semidefinite fuel (map (@tl _) rest)
      else let q := quotient one p in
           leb zero p && eqb (mul q p) one
           && semidefinite fuel
                (map (map reduced) (plus_matrix (map (@tl _) rest) (neg one) (outer (map reduced (scaled q h)) h)))
  end.

(** A form is linear in its left argument. *)
Lemma form_left M y : linear (fun x => form M x y).
Proof.
  induction M as [|row M IH]; intros a b x1 x2 z Sum; simpl; [ring|].
  rewrite (IH a b (tail x1) (tail x2) (tail z)) by (intro i; apply Sum).
  rewrite Sum; ring.
Qed.

(** And in its right one. *)
Lemma form_right M : forall x, linear (form M x).
Proof.
  induction M as [|row M IH]; intros x a b y1 y2 z Sum; simpl; [ring|].
  rewrite (IH _ _ _ _ _ _ Sum), (dot_linear _ _ _ _ _ _ Sum); ring.
Qed.

(** And in its matrix. *)
Lemma form_plus a N y : forall M x, form (plus_matrix M a N) x y = form M x y + a * form N x y.
Proof.
  induction N as [|row N IH]; intros M x; simpl; [ring|].
  rewrite IH; reals.
  destruct M; simpl; ring.
Qed.

(** The form of aᵀ b is a product. *)
Lemma form_outer a b y : forall x, form (outer a b) x y = dot a x * dot b y.
Proof.
  induction a as [|first a IH]; intro x; simpl; [ring|].
  rewrite IH; reals; ring.
Qed.

(** A form, with the share of the first column apart. *)
Lemma form_peeled M y : forall x, form M x y = dot (map (hd zero) M) x * y 0%nat + form (map (@tl _) M) x (tail y).
Proof.
  induction M as [|row M IH]; intro x; simpl; [ring|].
  rewrite IH, (dot_head row); ring.
Qed.

(** Reducing its entries does not change a row. *)
Lemma dot_reduced c : forall x, dot (map reduced c) x = dot c x.
Proof.
  induction c as [|a c IH]; intro x; simpl; [reflexivity|].
  now rewrite IH, value_reduced.
Qed.

(** Nor does it change a form. *)
Lemma form_reduced M y : forall x, form (map (map reduced) M) x y = form M x y.
Proof.
  induction M as [|row M IH]; intro x; simpl; [reflexivity|].
  now rewrite IH, dot_reduced.
Qed.

(** cᵀ M y = c·(M y) *)
Lemma form_times M y : forall c, form M (vector_of c) y = dot c (times M y).
Proof.
  induction M as [|row M IH]; intro c.
  - now rewrite (linear_zero _ _ (dot_linear _) (times_nil y)).
  - simpl.
    rewrite (linear_ext _ (tail (vector_of c)) _ (form_left M y) (vector_of_tail c)).
    now rewrite IH, (dot_head c), vector_of_head.
Qed.

(** The form of the identity is a sum of squares. *)
Lemma form_identity n : forall x, 0 <= form (identity n) x x.
Proof.
  assert (Shifted : forall M z x, form (map (cons zero) M) z x = form M z (tail x)).
  { induction M as [|row M IH]; intros z x; simpl; [reflexivity|].
    rewrite IH; reals; ring. }
  induction n as [|n IH]; intro x; simpl; [lra|].
  specialize (IH (tail x)).
  rewrite Shifted; reals; nra.
Qed.

(** xᵀ (Aᵀ P F) x = (A x)ᵀ P (F x) *)
Lemma form_gram F x P : forall A, form (gram A (map (fun row => image row F) P)) x x = form P (times A x) (times F x).
Proof.
  induction P as [|row P IH]; intros [|a A]; try easy.
  - now rewrite (linear_zero _ _ (form_left _ _) (times_nil x)).
  - cbn [map gram form].
    rewrite form_plus, form_outer, IH; reals.
    unfold times, tail; simpl; ring.
Qed.

(** The test is sound, by completing the square in the first coordinate. *)
Theorem semidefinite_sound fuel : forall M x, semidefinite fuel M = true -> 0 <= form M x x.
Proof.
  induction fuel as [|fuel IH]; intros [|row rest] x Test; try (simpl; lra); [easy|].
  cbn [semidefinite] in Test.
  set (h := map reduced (scaled half _)) in *.
  set (p := hd zero row) in *.
  assert (Expanded : form (row :: rest) x x =
            p * x 0%nat * x 0%nat + 2 * x 0%nat * dot h (tail x) + form (map (@tl _) rest) (tail x) (tail x)).
  { cbn [form]; rewrite (form_peeled rest), (dot_head row).
    unfold h, p; rewrite dot_reduced.
    reals; field. }
  rewrite Expanded; clear Expanded; clearbody h p.
  destruct (is_zero p) eqn:Pivot.
  - (* With a pivot of 0, h must be 0 too. *)
    apply andb_prop in Test as [NoCross Rest%(IH _ (tail x))].
    rewrite (dot_all_zero _ NoCross), (is_zero_spec _ Pivot); lra.
  - (* With q = 1/p, the form is q (p x_0 + s)² plus that of the Schur complement. *)
    apply andb_prop in Test as [[Sign Inverse]%andb_prop Rest%(IH _ (tail x))].
    rewrite form_reduced, form_plus, form_outer, dot_reduced in Rest.
    reals.
    set (q := value (quotient one p)) in *.
    set (s := dot h (tail x)) in *.
    assert (InverseSign : 0 <= q) by nra.
    pose proof (Rmult_le_pos _ _ InverseSign (Rle_0_sqr (p * x 0%nat + s))) as Square.
    replace (q * Rsqr (p * x 0%nat + s))
      with ((q * p) * (p * x 0%nat * x 0%nat + 2 * x 0%nat * s) + q * s * s) in Square by (unfold Rsqr; ring).
    rewrite Inverse in Square; lra.
Qed.

(** The symmetric part of a form. P itself need not be symmetric. *)
Definition pairing (P : matrix) (x y : vector) := (form P x y + form P y x) / 2.

(** It is linear in its second argument. *)
Lemma pairing_linear P x : linear (pairing P x).
Proof.
  intros a b y1 y2 z Sum; unfold pairing.
  rewrite (form_right P x _ _ _ _ _ Sum), (form_left P x _ _ _ _ _ Sum); field.
Qed.

(** The inequality of Cauchy and Schwarz, for a form that may be singular. *)
Theorem cauchy_schwarz P x y : (forall z, 0 <= form P z z) -> pairing P x y <= sqrt (form P x x) * sqrt (form P y y).
Proof.
  intro Semidefinite.
  assert (OnPlane : forall a b, 0 <= a * a * form P x x + 2 * a * b * pairing P x y + b * b * form P y y).
  { intros a b.
    pose proof (Semidefinite (fun i => a * x i + b * y i)) as AtSum.
    rewrite (form_left P _ a b x y _ (fun _ => eq_refl)), !(form_right P _ a b x y _ (fun _ => eq_refl)) in AtSum.
    unfold pairing; lra. }
  rewrite <- sqrt_mult by apply Semidefinite.
  revert OnPlane; generalize (pairing P x y); intros s OnPlane.
  apply Rle_trans with (1 := Rle_abs s).
  rewrite <- sqrt_Rsqr_abs; apply sqrt_le_1_alt; unfold Rsqr.
  pose proof (Semidefinite x) as SignX.
  pose proof (Semidefinite y) as SignY.
  (* Each case has a point of the plane that shows s² <= form P x x * form P y y. *)
  destruct SignX as [PositiveX|ZeroX]; [|destruct SignY as [PositiveY|ZeroY]].
  - specialize (OnPlane (- s) (form P x x)); nra.
  - specialize (OnPlane (form P y y) (- s)); nra.
  - specialize (OnPlane 1 (- s)).
    rewrite <- ZeroX, <- ZeroY in *; nra.
Qed.

(** One step of Gauss-Jordan elimination, with its pivot in row and column k. *)
Definition eliminated (M : matrix) (k : nat) : matrix :=
  let own := nth k M [] in
  let top := map reduced (scaled (quotient one (nth k own zero)) own) in
  map (fun '(i, row) => if (i =? k)%nat then top else map reduced (axpy row (neg (nth k row zero)) top))
      (List.combine (seq 0 (length M)) M).

(** A proposal for the inverse of a positive definite matrix, by Gauss-Jordan elimination on [P I]. *)
Definition near_inverse (P : matrix) : matrix :=
  let n := length P in
  map (skipn n)
      (fold_left eliminated (seq 0 n) (map (fun '(row, unit) => row ++ unit) (List.combine P (identity n)))).
