(** Finite sums of reals, and real matrices. *)

From Coq Require Export Reals Lra Lia FunctionalExtensionality.
Open Scope R_scope.

(** f 0 + ... + f (n - 1) *)
Fixpoint sum_to (n : nat) (f : nat -> R) : R :=
  match n with O => 0 | S n => sum_to n f + f n end.

(** Sums keep inequalities. *)
Lemma sum_le n f g : (forall k, (k < n)%nat -> f k <= g k) -> sum_to n f <= sum_to n g.
Proof.
  induction n as [|n IH]; intro Below; simpl; [lra|].
  apply Rplus_le_compat; auto.
Qed.

(** Only the first n terms matter. *)
Lemma sum_ext n f g : (forall k, (k < n)%nat -> f k = g k) -> sum_to n f = sum_to n g.
Proof.
  intro Same.
  apply Rle_antisym; apply sum_le; intros k Range; rewrite Same by exact Range; lra.
Qed.

(** Sums are linear. *)
Lemma sum_add n f g : sum_to n (fun k => f k + g k) = sum_to n f + sum_to n g.
Proof. induction n; simpl; lra. Qed.
Lemma sum_minus n f g : sum_to n (fun k => f k - g k) = sum_to n f - sum_to n g.
Proof. induction n; simpl; lra. Qed.
Lemma sum_scale n a f : sum_to n (fun k => a * f k) = a * sum_to n f.
Proof. induction n; simpl; lra. Qed.
Lemma sum_scale_right n a f : sum_to n (fun k => f k * a) = sum_to n f * a.
Proof. induction n; simpl; lra. Qed.

(** A sum of equal terms, and one of zeros. *)
Lemma sum_constant n a : sum_to n (fun _ => a) = INR n * a.
Proof. induction n; [simpl|rewrite S_INR; cbn [sum_to]]; lra. Qed.
Lemma sum_zero n f : (forall k, (k < n)%nat -> f k = 0) -> sum_to n f = 0.
Proof. intro Zero; rewrite (sum_ext _ _ _ Zero), sum_constant; ring. Qed.

(** A sum of terms that are not negative is not negative, and is at least each of them. *)
Lemma sum_nonneg n f : (forall k, (k < n)%nat -> 0 <= f k) -> 0 <= sum_to n f.
Proof.
  intro Signs.
  rewrite <- (sum_zero n (fun _ => 0)) by reflexivity.
  now apply sum_le.
Qed.
Lemma sum_term n f i : (forall k, 0 <= f k) -> (i < n)%nat -> f i <= sum_to n f.
Proof.
  intros Signs Range.
  induction Range as [|n _ IH]; simpl.
  - pose proof (sum_nonneg i f (fun k _ => Signs k)) as Earlier; lra.
  - specialize (Signs n); lra.
Qed.

(** The triangle inequality. *)
Lemma sum_abs_le n f g : (forall k, (k < n)%nat -> Rabs (f k) <= g k) -> Rabs (sum_to n f) <= sum_to n g.
Proof.
  induction n as [|n IH]; intro Below; simpl.
  - rewrite Rabs_R0; lra.
  - eapply Rle_trans; [apply Rabs_triang|].
    apply Rplus_le_compat; auto.
Qed.

(** Bounds on magnitudes add and multiply. *)
Lemma abs_plus_le x y a b : Rabs x <= a -> Rabs y <= b -> Rabs (x + y) <= a + b.
Proof. pose proof (Rabs_triang x y) as Triangle; lra. Qed.
Lemma abs_minus_le x y a b : Rabs x <= a -> Rabs y <= b -> Rabs (x - y) <= a + b.
Proof. rewrite <- (Rabs_Ropp y); apply abs_plus_le. Qed.
Lemma abs_mult_le x y a b : Rabs x <= a -> Rabs y <= b -> Rabs (x * y) <= a * b.
Proof. rewrite Rabs_mult; apply Rmult_le_compat; apply Rabs_pos. Qed.

(** A bound on a magnitude is not negative, is a bound on either side, and serves for an equal value. *)
Lemma bound_nonneg x a : Rabs x <= a -> 0 <= a.
Proof. apply Rle_trans, Rabs_pos. Qed.
Lemma abs_le_iff x a : Rabs x <= a <-> - a <= x <= a.
Proof. unfold Rabs; destruct Rcase_abs; lra. Qed.
Lemma abs_le_via x y a b : Rabs x <= a -> y = x -> a <= b -> Rabs y <= b.
Proof. intros Bound -> Larger; lra. Qed.

(** The order of summation does not matter. *)
Lemma sum_swap n m f :
  sum_to n (fun i => sum_to m (fun j => f i j)) = sum_to m (fun j => sum_to n (fun i => f i j)).
Proof.
  induction n as [|n IH]; simpl.
  - now rewrite sum_zero.
  - now rewrite sum_add, IH.
Qed.

(** A sum in two parts, with its first term apart, and in blocks of c terms. *)
Lemma sum_split n m f : sum_to (n + m) f = sum_to n f + sum_to m (fun k => f (n + k)%nat).
Proof. induction m; [rewrite Nat.add_0_r|rewrite Nat.add_succ_r]; simpl; lra. Qed.
Lemma sum_head n f : sum_to (S n) f = f 0%nat + sum_to n (fun k => f (S k)).
Proof. rewrite (sum_split 1 n); simpl; ring. Qed.
Lemma sum_blocks count c f : sum_to (count * c) f = sum_to count (fun s => sum_to c (fun l => f (s * c + l)%nat)).
Proof.
  induction count as [|count IH]; [reflexivity|].
  rewrite Nat.mul_succ_l, sum_split, IH; reflexivity.
Qed.

(** Zeros at the end add nothing. *)
Lemma sum_short n m f : (forall k, (n <= k < n + m)%nat -> f k = 0) -> sum_to (n + m) f = sum_to n f.
Proof. intro Zero; rewrite sum_split, (sum_zero m) by (intros; apply Zero; lia); ring. Qed.

(** Increments add up to the whole change. *)
Lemma sum_telescope n f : sum_to n (fun k => f (S k) - f k) = f n - f 0%nat.
Proof. induction n; simpl; lra. Qed.

(** * Real matrices. Only the entries within the stated dimensions matter. *)

(** A matrix as a function of row and column, and the identity. *)
Definition real_matrix := nat -> nat -> R.
Definition identity_matrix : real_matrix := fun i j => if (i =? j)%nat then 1 else 0.

(** A B, where A has w columns. *)
Definition matrix_product (w : nat) (A B : real_matrix) : real_matrix := fun i j => sum_to w (fun k => A i k * B k j).

(** The identity is 0 off its diagonal. *)
Lemma identity_apart i j : i <> j -> identity_matrix i j = 0.
Proof. unfold identity_matrix; now destruct (Nat.eqb_spec i j). Qed.

(** The identity changes nothing, from either side. *)
Lemma sum_identity n f i : (i < n)%nat -> sum_to n (fun k => identity_matrix i k * f k) = f i.
Proof.
  intro Range; induction Range as [|n Range IH]; simpl.
  - rewrite sum_zero by (intros; rewrite identity_apart by lia; ring).
    unfold identity_matrix; rewrite Nat.eqb_refl; ring.
  - rewrite IH, identity_apart by lia; ring.
Qed.
Lemma sum_identity_right n f j : (j < n)%nat -> sum_to n (fun k => f k * identity_matrix k j) = f j.
Proof.
  intro Range; rewrite <- (sum_identity n f j Range).
  apply sum_ext; intros k _.
  unfold identity_matrix; rewrite Nat.eqb_sym; ring.
Qed.

(** (a B) c = a (B c), for a row a and a column c. *)
Lemma sum_assoc n m (a : nat -> R) (B : real_matrix) (c : nat -> R) :
  sum_to m (fun l => sum_to n (fun k => a k * B k l) * c l) = sum_to n (fun k => a k * sum_to m (fun l => B k l * c l)).
Proof.
  transitivity (sum_to m (fun l => sum_to n (fun k => a k * B k l * c l))).
  - apply sum_ext; intros l _.
    now rewrite sum_scale_right.
  - rewrite sum_swap; apply sum_ext; intros k _.
    rewrite <- sum_scale; apply sum_ext; intros l _; ring.
Qed.

(** The magnitudes in each row of a w × w matrix add up to at most a. *)
Definition norm_within (w : nat) (M : real_matrix) (a : R) : Prop :=
  forall i, (i < w)%nat -> sum_to w (fun j => Rabs (M i j)) <= a.
