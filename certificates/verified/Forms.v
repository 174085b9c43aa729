(** Quadratic forms, and a test that one is never negative. *)

From Svo Require Export Charge.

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
           leb zero p && eqb (mul q p) one && semidefinite fuel (map (map reduced) (plus_matrix (map (@tl _) rest) (neg one) (outer (map reduced (scaled q h)) h)))
  end.

Lemma form_left M y : linear (fun x => form M x y).
Proof.
  induction M as [|row M IH]; intros a b x1 x2 z E; simpl; [ring|].
  rewrite (IH a b (tail x1) (tail x2) (tail z)), E; [ring|intro; apply E].
Qed.

Lemma form_right M : forall x, linear (form M x).
Proof. induction M as [|row M IH]; intros x a b y1 y2 z E; simpl; [ring|]; rewrite (IH _ _ _ _ _ _ E), (dot_linear _ _ _ _ _ _ E); ring. Qed.

Lemma form_plus a N y : forall M x, form (plus_matrix M a N) x y = form M x y + a * form N x y.
Proof. induction N; intros; simpl; [ring|]; rewrite IHN; reals; destruct M; simpl; ring. Qed.

Lemma form_outer a b y : forall x, form (outer a b) x y = dot a x * dot b y.
Proof. induction a; intros; simpl; [ring|]; rewrite IHa; reals; ring. Qed.

Lemma form_peeled M y : forall x, form M x y = dot (map (hd zero) M) x * y 0%nat + form (map (@tl _) M) x (tail y).
Proof. induction M as [|row M IH]; intros; simpl; [ring|]; rewrite IH, (dot_head row); ring. Qed.

Lemma dot_reduced c : forall x, dot (map reduced c) x = dot c x.
Proof. induction c; intros; simpl; [easy|]; rewrite IHc; now reals. Qed.

Lemma form_reduced M y : forall x, form (map (map reduced) M) x y = form M x y.
Proof. induction M; intros; simpl; [easy|]; now rewrite IHM, dot_reduced. Qed.

Lemma form_times M y : forall c, form M (vector_of c) y = dot c (times M y).
Proof.
  induction M as [|row M IH]; intros; [now rewrite (linear_zero _ _ (dot_linear _) (times_nil y))|].
  simpl; rewrite (linear_ext _ (tail (vector_of c)) _ (form_left M y) (vector_of_tail c)), IH, (dot_head c), vector_of_head; easy.
Qed.

Lemma form_identity n : forall x, 0 <= form (identity n) x x.
Proof.
  induction n; intros; simpl; [lra|]; specialize (IHn (tail x)); reals.
  enough (forall M z, form (map (cons zero) M) z x = form M z (tail x)) as -> by nra.
  induction M; intros; simpl; [easy|]; rewrite IHM; reals; ring.
Qed.

Lemma form_gram F x P : forall A, form (gram A (map (fun row => image row F) P)) x x = form P (times A x) (times F x).
Proof.
  induction P as [|row P IH]; intros [|a A]; try easy.
  - now rewrite (linear_zero _ _ (form_left _ _) (times_nil x)).
  - cbn [map gram form]; rewrite form_plus, form_outer, IH; reals; unfold times, tail; simpl; ring.
Qed.

Theorem semidefinite_sound fuel : forall M x, semidefinite fuel M = true -> 0 <= form M x x.
Proof.
  induction fuel as [|fuel IH]; intros [|row rest] x H; try (simpl; lra); [easy|]; cbn [semidefinite] in H.
  set (h := map reduced (scaled half _)) in *; set (p := hd zero row) in *.
  assert (form (row :: rest) x x = p * x 0%nat * x 0%nat + 2 * x 0%nat * dot h (tail x) + form (map (@tl _) rest) (tail x) (tail x)) as ->.
  { cbn [form]; rewrite (form_peeled rest), (dot_head row); unfold h, p; rewrite dot_reduced; reals; field. }
  clearbody h p; destruct (is_zero p) eqn:Z; apply andb_prop in H as [Test Rest]; apply (IH _ (tail x)) in Rest.
  - rewrite dot_all_zero by easy; reals; nra.
  - rewrite form_reduced, form_plus, form_outer, dot_reduced in Rest; apply andb_prop in Test as [Sign Inverse]; reals.
    set (q := value (quotient one p)) in *; set (s := dot h (tail x)) in *.
    assert (0 <= q) by nra; assert (0 <= q * Rsqr (p * x 0%nat + s)) by (apply Rmult_le_pos; [easy|apply Rle_0_sqr]).
    replace (q * Rsqr (p * x 0%nat + s)) with ((q * p) * (p * x 0%nat * x 0%nat + 2 * x 0%nat * s) + q * s * s) in * by (unfold Rsqr; ring).
    rewrite Inverse in *; lra.
Qed.

Definition pairing (P : matrix) (x y : vector) := (form P x y + form P y x) / 2.

Lemma pairing_linear P x : linear (pairing P x).
Proof. intros a b y1 y2 z E; unfold pairing; rewrite (form_right P x _ _ _ _ _ E), (form_left P x _ _ _ _ _ E); field. Qed.

Theorem cauchy_schwarz P x y : (forall z, 0 <= form P z z) -> pairing P x y <= sqrt (form P x x) * sqrt (form P y y).
Proof.
  intro Positive; rewrite <- sqrt_mult by easy.
  assert (Q : forall a b, 0 <= a * a * form P x x + 2 * a * b * pairing P x y + b * b * form P y y).
  { intros; specialize (Positive (fun i => a * x i + b * y i)).
    rewrite (form_left P _ a b x y _ (fun _ => eq_refl)), !(form_right P _ a b x y _ (fun _ => eq_refl)) in Positive; unfold pairing; lra. }
  pose proof (Positive x); pose proof (Positive y); revert Q; generalize (pairing P x y); intros s Q.
  apply Rle_trans with (Rabs s); [apply Rle_abs|]; rewrite <- sqrt_Rsqr_abs; apply sqrt_le_1_alt; unfold Rsqr.
  pose proof (Q (form P y y) (- s)); pose proof (Q (- s) (form P x x)); pose proof (Q 1 (- s)).
  destruct (Req_dec (form P x x) 0) as [X|]; [destruct (Req_dec (form P y y) 0) as [Y|]; [rewrite X, Y in *|]|]; nra.
Qed.

(** A proposal for the inverse of a positive definite matrix, by Gauss-Jordan elimination on [P I]. *)
Definition eliminated (M : matrix) (k : nat) : matrix :=
  let own := nth k M [] in
  let top := map reduced (scaled (quotient one (nth k own zero)) own) in
  map (fun '(i, row) => if (i =? k)%nat then top else map reduced (axpy row (neg (nth k row zero)) top)) (List.combine (seq 0 (length M)) M).

Definition near_inverse (P : matrix) : matrix :=
  let n := length P in
  map (skipn n) (fold_left eliminated (seq 0 n) (map (fun '(row, unit) => row ++ unit) (List.combine P (identity n)))).
