(** Vectors and matrices of numbers, and linear functions of real vectors. A list stands for itself followed by zeros. *)

From Svo Require Export Numbers.

Fixpoint map_all {A B} (f : A -> option B) (l : list A) : option (list B) :=
  match l with [] => Some [] | a :: l => do b <- f a; do bs <- map_all f l; Some (b :: bs) end.

Fixpoint zip_all {A B C} (f : A -> B -> option C) (l : list A) (m : list B) : option (list C) :=
  match l, m with
  | [], [] => Some []
  | a :: l, b :: m => do c <- f a b; do cs <- zip_all f l m; Some (c :: cs)
  | _, _ => None
  end.

Fixpoint pairwise {A} (f : A -> A -> A) (v w : list A) : list A :=
  match v, w with a :: v, b :: w => f a b :: pairwise f v w | _, _ => [] end.

Lemma map_all_in {A B} (f : A -> option B) l : forall bs a, map_all f l = Some bs -> In a l -> exists b, f a = Some b /\ In b bs.
Proof.
  induction l as [|h l IH]; simpl; [easy|]; intros bs a H [->|I]; succeed; [simpl; eauto|].
  destruct (IH _ _ eq_refl I) as (? & ? & ?); simpl; eauto.
Qed.

Lemma map_all_from {A B} (f : A -> option B) l : forall bs b, map_all f l = Some bs -> In b bs -> exists a, f a = Some b /\ In a l.
Proof.
  induction l as [|h l IH]; simpl; intros bs b H I; succeed; [easy|]; destruct I as [->|I]; [eauto|].
  destruct (IH _ _ eq_refl I) as (? & ? & ?); eauto.
Qed.

Lemma zip_all_in {A B C} (f : A -> B -> option C) l : forall m cs a,
  zip_all f l m = Some cs -> In a l -> exists b c, f a b = Some c /\ In b m /\ In c cs.
Proof.
  induction l as [|h l IH]; simpl; [easy|]; intros m cs a H [->|I]; succeed; [simpl; eauto 8|].
  edestruct IH as (? & ? & ? & ? & ?); simpl; eauto 9.
Qed.

Definition largest (l : list number) : option number := match l with [] => None | a :: l => Some (fold_right max a l) end.

Lemma largest_spec l b a : largest l = Some b -> In a l -> a <= b.
Proof.
  destruct l as [|h l]; [easy|]; intros [= <-]; revert a; induction l as [|g l IH]; simpl; intros a I.
  - destruct I as [->|[]]; lra.
  - reals; apply Rmax_Rle; destruct I as [->|[->|I]]; [right; apply IH|left; lra|right; apply IH]; simpl; auto.
Qed.

Fixpoint inner (c v : list number) : number :=
  match c, v with a :: c, b :: v => add (mul a b) (inner c v) | _, _ => zero end.

Fixpoint plus_times (w : list number) (a : number) (v : list number) : list number :=
  match v with [] => w | b :: v => add (hd zero w) (mul a b) :: plus_times (tl w) a v end.

(** w + a v *)
Definition axpy w a v := if is_zero a then w else plus_times w a v.
Definition scaled a v := plus_times [] a v.

(** The row c M. *)
Fixpoint image (c : list number) (M : matrix) : list number :=
  match c, M with a :: c, row :: M => axpy (image c M) a row | _, _ => [] end.

Definition product (M : matrix) (v : list number) := map (fun row => inner row v) M.

Fixpoint plus_matrix (M : matrix) (a : number) (N : matrix) : matrix :=
  match N with [] => M | row :: N => axpy (hd [] M) a row :: plus_matrix (tl M) a N end.

Definition all_zero := forallb is_zero.

Fixpoint same (v w : list number) : bool :=
  match v, w with [], [] => true | a :: v, b :: w => eqb a b && same v w | _, _ => false end.

Definition linear (f : vector -> R) := forall a b x y z, (forall i, z i = a * x i + b * y i) -> f z = a * f x + b * f y.

Lemma linear_ext f x y : linear f -> (forall i, x i = y i) -> f x = f y.
Proof. intros L E; rewrite (L 1 0 y y x); [ring|intro; rewrite E; ring]. Qed.

Lemma linear_zero f x : linear f -> (forall i, x i = 0) -> f x = 0.
Proof. intros L E; rewrite (L 0 0 x x x); [ring|intro; rewrite E; ring]. Qed.

Lemma linear_sum f x y z : linear f -> (forall i, z i = x i + y i) -> f z = f x + f y.
Proof. intros L E; rewrite (L 1 1 x y z); [ring|intro; rewrite E; ring]. Qed.

(** The convex hull of some vectors. *)
Inductive hull (P : vector -> Prop) : vector -> Prop :=
| hull_point v : P v -> hull P v
| hull_mean v w t z : hull P v -> hull P w -> 0 <= t <= 1 -> (forall i, z i = t * v i + (1 - t) * w i) -> hull P z.

(** A linear function is no larger in it than at one of them. *)
Lemma hull_extreme P z f : hull P z -> linear f -> exists v, P v /\ f z <= f v.
Proof.
  intros Hull Linear; induction Hull as [v Point|v w t z _ (v' & First & AtV) _ (w' & Second & AtW) Share Mean].
  - exists v; split; [exact Point|lra].
  - rewrite (Linear _ _ _ _ _ Mean).
    destruct (Rle_dec (f v') (f w')); [exists w'|exists v']; (split; [assumption|nra]).
Qed.

Lemma dot_linear c : linear (dot c).
Proof.
  induction c as [|h c IH]; intros a b x y z E; simpl; [ring|].
  rewrite (IH a b (tail x) (tail y) (tail z)), E; [ring|intro; apply E].
Qed.

Lemma dot_ext c x y : (forall i, x i = y i) -> dot c x = dot c y.
Proof. apply linear_ext, dot_linear. Qed.

Lemma dot_head w x : dot w x = value (hd zero w) * x 0%nat + dot (tl w) (tail x).
Proof. destruct w; simpl; reals; ring. Qed.

Lemma vector_of_nil i : vector_of [] i = 0. Proof. now destruct i. Qed.
Lemma vector_of_head w : vector_of w 0%nat = value (hd zero w). Proof. destruct w; cbn; now reals. Qed.
Lemma vector_of_tail w i : vector_of w (S i) = vector_of (tl w) i. Proof. destruct w; [now rewrite !vector_of_nil|easy]. Qed.

Lemma vector_of_nth w i : vector_of w i = value (nth i w zero).
Proof. revert i; induction w; intros [|i]; try (cbn; now reals); apply IHw. Qed.

Lemma value_inner c : forall v, value (inner c v) = dot c (vector_of v).
Proof.
  induction c as [|a c IH]; intros v; [simpl; now reals|]; destruct v as [|b v].
  - rewrite (linear_zero _ _ (dot_linear _) vector_of_nil); simpl; now reals.
  - simpl; reals; now rewrite IH.
Qed.

Lemma dot_plus_times a v : forall w x, dot (plus_times w a v) x = dot w x + a * dot v x.
Proof. induction v; intros; simpl; [ring|]; rewrite IHv, (dot_head w); reals; ring. Qed.

Lemma vector_plus_times a v : forall w i, vector_of (plus_times w a v) i = vector_of w i + a * vector_of v i.
Proof.
  induction v as [|b v IH]; intros; simpl; [rewrite vector_of_nil; ring|].
  destruct i; [rewrite !vector_of_head; simpl; reals; ring|rewrite !vector_of_tail; apply IH].
Qed.

Lemma dot_axpy w a v x : dot (axpy w a v) x = dot w x + a * dot v x.
Proof. unfold axpy; destruct is_zero eqn:E; [reals; rewrite E; ring|apply dot_plus_times]. Qed.

Lemma vector_axpy w a v i : vector_of (axpy w a v) i = vector_of w i + a * vector_of v i.
Proof. unfold axpy; destruct is_zero eqn:E; [reals; rewrite E; ring|apply vector_plus_times]. Qed.

Lemma dot_scaled a v x : dot (scaled a v) x = a * dot v x.
Proof. unfold scaled; rewrite dot_plus_times; simpl; ring. Qed.

Lemma times_nil x i : times [] x i = 0. Proof. now destruct i. Qed.

Lemma dot_image c : forall M x, dot (image c M) x = dot c (times M x).
Proof.
  induction c as [|a c IH]; intros [|row M] x; try easy.
  - now rewrite (linear_zero _ _ (dot_linear _) (times_nil x)).
  - simpl; rewrite dot_axpy, IH; unfold times, tail; simpl; ring.
Qed.

Lemma vector_product M v : forall i, vector_of (product M v) i = times M (vector_of v) i.
Proof. induction M; intros [|i]; try easy; [apply value_inner|apply IHM]. Qed.

Lemma times_plus_matrix a N x : forall M i, times (plus_matrix M a N) x i = times M x i + a * times N x i.
Proof.
  induction N as [|row N IH]; intros; simpl; [rewrite times_nil; ring|]; destruct i.
  - unfold times; simpl; rewrite dot_axpy; now destruct M.
  - change (times (plus_matrix (tl M) a N) x i = times M x (S i) + a * times N x i); rewrite IH; now destruct M, i.
Qed.

Lemma dot_all_zero c : all_zero c = true -> forall x, dot c x = 0.
Proof. induction c; simpl; intros; succeed; [easy|]; reals; rewrite IHc by easy; nra. Qed.

Lemma same_dot v : forall w x, same v w = true -> dot v x = dot w x.
Proof. induction v; simpl; intros; succeed; [easy|]; reals; simpl; erewrite IHv by eauto; congruence. Qed.

Lemma same_vector v : forall w i, same v w = true -> vector_of v i = vector_of w i.
Proof. induction v; simpl; intros; succeed; [easy|]; reals; destruct i; [easy|now apply (IHv l i)]. Qed.

#[export] Hint Rewrite value_inner dot_axpy vector_axpy dot_scaled dot_image vector_product times_plus_matrix : values.

(** M + a N *)
Definition plus_affine (M : affine) (a : number) (N : affine) :=
  {| on_state := plus_matrix (on_state M) a (on_state N); on_input := plus_matrix (on_input M) a (on_input N);
     on_disturbance := plus_matrix (on_disturbance M) a (on_disturbance N); offset := axpy (offset M) a (offset N) |}.

Lemma apply_plus_affine M a N x u d i : apply (plus_affine M a N) x u d i = apply M x u d i + a * apply N x u d i.
Proof. unfold apply; simpl; reals; ring. Qed.

Lemma linear_apply f M x u d : linear f -> f (apply M x u d) =
  f (times (on_state M) x) + f (times (on_input M) u) + f (times (on_disturbance M) d) + f (vector_of (offset M)).
Proof.
  intro L; unfold apply.
  rewrite <- (linear_sum f _ _ _ L (fun _ => eq_refl)), <- (linear_sum f _ _ _ L (fun _ => eq_refl)); now apply linear_sum.
Qed.
