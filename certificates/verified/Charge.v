(** The rule at the end of a proof: the maximum of c·x over a box, some of whose sides may be missing. *)

From Svo Require Export Vectors.

Definition sides := list (option number * option number).

Definition side_holds (s : option number * option number) (v : R) :=
  (forall low, fst s = Some low -> low <= v) /\ (forall high, snd s = Some high -> v <= high).

Definition inside (b : sides) (x : vector) := forall i s, nth_error b i = Some s -> side_holds s (x i).

Lemma inside_cons s b x : inside (s :: b) x <-> side_holds s (x 0%nat) /\ inside b (tail x).
Proof.
  split; [intro H; split; [now apply H|intros i; apply (H (S i))]|].
  intros [A B] [|i] t E; [now injection E as <-|now apply B].
Qed.

Lemma inside_nil x : inside [] x. Proof. now intros [|]. Qed.

Fixpoint charge (b : sides) (c : list number) : option number :=
  match c with
  | [] => Some zero
  | a :: c =>
      if is_zero a then charge (tl b) c else
      do s <- hd_error b; do v <- (if leb zero a then snd s else fst s); do rest <- charge (tl b) c; Some (add (mul a v) rest)
  end.

Lemma inside_tl b x : inside b x -> inside (tl b) (tail x).
Proof. destruct b; [intros; apply inside_nil|apply inside_cons]. Qed.

Theorem charge_sound c : forall b x v, inside b x -> charge b c = Some v -> dot c x <= v.
Proof.
  induction c as [|a c IH]; simpl; intros b x v I H; [succeed; reals; lra|].
  pose proof (fun v => IH _ _ v (inside_tl _ _ I)) as Rest; destruct (is_zero a) eqn:Z; [apply Rest in H; reals; nra|].
  destruct b as [|s b]; [easy|]; apply inside_cons in I as [[Low High] _]; simpl in *.
  destruct (leb zero a) eqn:Sign; succeed; specialize (Rest _ eq_refl); [specialize (High _ eq_refl)|specialize (Low _ eq_refl)];
    reals; nra.
Qed.

Definition sides_of (b : box) : sides := map (fun s => (Some (fst s), Some (snd s))) b.
Definition around_zero (sizes : list number) : sides := map (fun w => (Some (neg w), Some w)) sizes.

Lemma inside_sides_of b : forall x, within b x -> inside (sides_of b) x.
Proof.
  induction b as [|[low high] b IH]; simpl; intros; [apply inside_nil|]; apply inside_cons; split; [|now apply IH].
  split; intros ? [= <-]; lra.
Qed.

Lemma inside_around_zero sizes x : bounded sizes x -> inside (around_zero sizes) x.
Proof.
  intros B i s E; unfold around_zero in E; rewrite nth_error_map in E; destruct (nth_error sizes i) eqn:N; [|easy].
  injection E as <-; apply B, abs_between in N; split; intros ? [= <-]; reals; lra.
Qed.

Lemma bounded_magnitudes sizes x : bounded sizes x -> bounded sizes (magnitudes x).
Proof. intros B i s E; unfold magnitudes; rewrite Rabs_Rabsolu; now apply B. Qed.

Lemma bounded_cons w sizes x : bounded (w :: sizes) x <-> Rabs (x 0%nat) <= w /\ bounded sizes (tail x).
Proof.
  split; [intro H; split; [now apply H|intros i; apply (H (S i))]|].
  intros [A B] [|i] t E; [now injection E as <-|now apply B].
Qed.

Lemma bounded_own v : bounded (map abs v) (vector_of v).
Proof. intros i s; rewrite nth_error_map; unfold vector_of; destruct nth_error; intros [= <-]; reals; lra. Qed.

(** The largest |x_i| in a box that has all its sides. *)
Definition magnitude (b : sides) := map_all (fun s => do low <- fst s; do high <- snd s; Some (max (abs low) (abs high))) b.

Lemma magnitude_sound b : forall x sizes, inside b x -> magnitude b = Some sizes -> bounded sizes x.
Proof.
  unfold magnitude; induction b as [|s b IH]; simpl; intros x sizes I H; succeed; [now intros [|]|].
  apply inside_cons in I as [[Low High] I]; apply bounded_cons; split; [|eauto]; reals; apply RmaxAbs; auto.
Qed.

(** Tightens one side: the upper one of coordinate i, or else the lower. *)
Fixpoint limit (b : sides) (i : nat) (upper : bool) (v : number) : sides :=
  match b, i with
  | [], _ => []
  | s :: b, S i => s :: limit b i upper v
  | (low, high) :: b, O =>
      (if upper then (low, Some match high with Some h => min h v | None => v end)
       else (Some match low with Some l => max l v | None => v end, high)) :: b
  end.

Lemma limit_sound b : forall i (upper : bool) (v : number) x,
  inside b x -> (if upper then x i <= v else v <= x i) -> inside (limit b i upper v) x.
Proof.
  induction b as [|[low high] b IH]; intros i upper v x I H; [easy|]; apply inside_cons in I as [[Low High] I]; simpl in *.
  destruct i; apply inside_cons; split; auto; [|now split].
  destruct upper; split; simpl; auto; intros ? [= <-]; [destruct high|destruct low]; reals; auto using Rmin_glb, Rmax_lub.
Qed.

(** Tells whether b lies within a box. *)
Fixpoint lies_within (b : sides) (outer : box) : bool :=
  match outer, b with
  | [], _ => true
  | (low, high) :: outer, (Some l, Some h) :: b => leb low l && leb h high && lies_within b outer
  | _, _ => false
  end.

Lemma lies_within_sound outer : forall b x, inside b x -> lies_within b outer = true -> within outer x.
Proof.
  induction outer as [|[low high] outer IH]; [easy|]; intros [|[[l|] [h|]] b] x I H; try easy; simpl in *; succeed.
  apply inside_cons in I as [[Low High] I]; specialize (Low _ eq_refl); specialize (High _ eq_refl); reals; split; [lra|eauto].
Qed.

(** For each row, a bound on it over the box. *)
Definition row_bounds (b : sides) (M : matrix) := map_all (charge b) M.

Lemma row_bounds_sound b x M : inside b x -> forall v i, row_bounds b M = Some v -> times M x i <= vector_of v i.
Proof.
  intro I; unfold row_bounds; induction M as [|row M IH]; simpl; intros v i H; succeed; [rewrite times_nil, vector_of_nil; lra|].
  destruct i; [eapply charge_sound; eauto|now apply (IH l i)].
Qed.

Lemma dot_magnitudes c : forall e s, (forall i, Rabs (e i) <= s i) -> dot c e <= dot (map abs c) s.
Proof.
  induction c as [|a c IH]; simpl; intros e s H; [lra|]; specialize (IH (tail e) (tail s) (fun i => H (S i))).
  specialize (H 0%nat); apply abs_between in H; reals; unfold Rabs; destruct Rcase_abs; nra.
Qed.
