(** The rule at the end of a proof: the maximum of c·x over a box, some of whose sides may be missing. *)

From Svo Require Export Vectors.

(** For each coordinate, its lower and its upper side, where these are known. *)
Definition sides := list (option number * option number).

(** v is between the sides that there are. *)
Definition side_holds (s : option number * option number) (v : R) :=
  (forall low, fst s = Some low -> low <= v) /\ (forall high, snd s = Some high -> v <= high).

(** So is each coordinate of x. *)
Definition inside (b : sides) (x : vector) := forall i s, nth_error b i = Some s -> side_holds s (x i).

(** A box is its first coordinate and the others. *)
Lemma inside_cons s b x : inside (s :: b) x <-> side_holds s (x 0%nat) /\ inside b (tail x).
Proof.
  split.
  - intro Inside; split.
    + now apply Inside.
    + intro i; apply (Inside (S i)).
  - intros [First Others] [|i] t Entry.
    + now injection Entry as <-.
    + now apply Others.
Qed.

(** A box with no coordinates holds everything. *)
Lemma inside_nil x : inside [] x.
Proof. now intros [|i]. Qed.

(** The maximum of c·x over b. It fails if a side that it needs is missing. *)
Fixpoint charge (b : sides) (c : list number) : option number :=
  match c with
  | [] => Some zero
  | a :: c =>
      if is_zero a then charge (tl b) c else
      do s <- hd_error b; do v <- (if leb zero a then snd s else fst s);
      do rest <- charge (tl b) c; Some (add (mul a v) rest)
  end.

(** The first coordinate may be dropped. *)
Lemma inside_tl b x : inside b x -> inside (tl b) (tail x).
Proof.
  destruct b as [|s b]; intro Inside.
  - apply inside_nil.
  - now apply inside_cons in Inside.
Qed.

(** Each term is largest at the side to which its sign points. *)
Theorem charge_sound c : forall b x v, inside b x -> charge b c = Some v -> dot c x <= v.
Proof.
  induction c as [|a c IH]; simpl; intros b x v Inside Charged.
  { injection Charged as <-; reals; lra. }
  pose proof (fun v => IH _ _ v (inside_tl _ _ Inside)) as Rest.
  destruct (is_zero a) eqn:Zero.
  { apply Rest in Charged.
    rewrite (is_zero_spec _ Zero); lra. }
  destruct b as [|s b]; [easy|].
  apply inside_cons in Inside as [[Low High] _]; simpl in *.
  destruct (if leb zero a then snd s else fst s) as [side|] eqn:Side; [|easy].
  destruct (charge b c) as [rest|]; [|easy].
  injection Charged as <-.
  specialize (Rest _ eq_refl).
  destruct (leb zero a) eqn:Sign.
  - apply High in Side; reals; nra.
  - apply Low in Side; reals; nra.
Qed.

(** The sides of a box that has them all, and those of |x| <= sizes. *)
Definition sides_of (b : box) : sides := map (fun s => (Some (fst s), Some (snd s))) b.
Definition around_zero (sizes : list number) : sides := map (fun w => (Some (neg w), Some w)) sizes.

(** A point of a box is inside its sides. *)
Lemma inside_sides_of b : forall x, within b x -> inside (sides_of b) x.
Proof.
  induction b as [|[low high] b IH]; simpl; intros x Within; [apply inside_nil|].
  destruct Within as [Range Others].
  apply inside_cons; split.
  - split; intros side [= <-]; lra.
  - exact (IH _ Others).
Qed.

(** A bounded vector is between -sizes and sizes. *)
Lemma inside_around_zero sizes x : bounded sizes x -> inside (around_zero sizes) x.
Proof.
  intros Bounded i s Entry.
  unfold around_zero in Entry; rewrite nth_error_map in Entry.
  destruct (nth_error sizes i) as [size|] eqn:Size; [|easy].
  injection Entry as <-.
  apply Bounded, abs_between in Size.
  split; intros side [= <-]; reals; lra.
Qed.

(** Its magnitudes have the same bounds. *)
Lemma bounded_magnitudes sizes x : bounded sizes x -> bounded sizes (magnitudes x).
Proof.
  intros Bounded i s Entry.
  unfold magnitudes; rewrite Rabs_Rabsolu.
  exact (Bounded _ _ Entry).
Qed.

(** Bounds on a vector are one on its first coordinate, and bounds on the others. *)
Lemma bounded_cons w sizes x : bounded (w :: sizes) x <-> Rabs (x 0%nat) <= w /\ bounded sizes (tail x).
Proof.
  split.
  - intro Bounded; split.
    + now apply Bounded.
    + intro i; apply (Bounded (S i)).
  - intros [First Others] [|i] t Entry.
    + now injection Entry as <-.
    + now apply Others.
Qed.

(** A known vector is bounded by its own magnitudes. *)
Lemma bounded_own v : bounded (map abs v) (vector_of v).
Proof.
  intros i s; rewrite nth_error_map; unfold vector_of.
  destruct nth_error as [a|]; [|easy].
  intros [= <-]; reals; lra.
Qed.

(** The largest |x_i| in a box that has all its sides. *)
Definition magnitude (b : sides) :=
  map_all (fun s => do low <- fst s; do high <- snd s; Some (max (abs low) (abs high))) b.

(** A value between two sides is no larger in magnitude than both. *)
Lemma magnitude_sound b : forall x sizes, inside b x -> magnitude b = Some sizes -> bounded sizes x.
Proof.
  unfold magnitude; induction b as [|[low high] b IH]; simpl; intros x sizes Inside Sizes.
  - injection Sizes as <-; now intros [|i].
  - destruct low as [low|], high as [high|]; try easy.
    destruct map_all as [others|]; [|easy].
    injection Sizes as <-.
    apply inside_cons in Inside as [[Low High] Others].
    apply bounded_cons; split.
    + reals; apply RmaxAbs; auto.
    + exact (IH _ _ Others eq_refl).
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

(** A point that keeps to the new side stays inside. *)
Lemma limit_sound b : forall i (upper : bool) (v : number) x,
  inside b x -> (if upper then x i <= v else v <= x i) -> inside (limit b i upper v) x.
Proof.
  induction b as [|[low high] b IH]; intros i upper v x Inside Side; [easy|].
  apply inside_cons in Inside as [[Low High] Others]; simpl in *.
  destruct i as [|i]; apply inside_cons.
  - split; [|exact Others].
    destruct upper.
    + split; [exact Low|].
      intros side [= <-].
      destruct high as [high|]; [|exact Side].
      rewrite value_min; auto using Rmin_glb.
    + split; [|exact High].
      intros side [= <-].
      destruct low as [low|]; [|exact Side].
      rewrite value_max; auto using Rmax_lub.
  - split; [now split|].
    now apply IH.
Qed.

(** Tells whether b lies within a box. *)
Fixpoint lies_within (b : sides) (outer : box) : bool :=
  match outer, b with
  | [], _ => true
  | (low, high) :: outer, (Some l, Some h) :: b => leb low l && leb h high && lies_within b outer
  | _, _ => false
  end.

(** Every point of b is then in that box. *)
Lemma lies_within_sound outer : forall b x, inside b x -> lies_within b outer = true -> within outer x.
Proof.
  induction outer as [|[low high] outer IH]; [easy|].
  intros [|[[l|] [h|]] b] x Inside Tests; try easy; simpl in *.
  apply andb_prop in Tests as [[LowFits HighFits]%andb_prop OthersFit].
  apply inside_cons in Inside as [[Low High] Others].
  split.
  - specialize (Low _ eq_refl).
    specialize (High _ eq_refl).
    reals; lra.
  - exact (IH _ _ Others OthersFit).
Qed.

(** For each row, a bound on it over the box. *)
Definition row_bounds (b : sides) (M : matrix) := map_all (charge b) M.

(** They bound M x, beyond the last row too. *)
Lemma row_bounds_sound b x M : inside b x -> forall v i, row_bounds b M = Some v -> times M x i <= vector_of v i.
Proof.
  intro Inside; unfold row_bounds.
  induction M as [|row M IH]; simpl; intros v i Bounds.
  - injection Bounds as <-.
    rewrite times_nil, vector_of_nil; lra.
  - destruct (charge b row) as [first|] eqn:First; [|easy].
    destruct map_all as [others|]; [|easy].
    injection Bounds as <-.
    destruct i as [|i].
    + exact (charge_sound _ _ _ _ Inside First).
    + exact (IH others i eq_refl).
Qed.

(** c·e <= |c|·s, if |e| <= s. *)
Lemma dot_magnitudes c : forall e s, (forall i, Rabs (e i) <= s i) -> dot c e <= dot (map abs c) s.
Proof.
  induction c as [|a c IH]; simpl; intros e s Each; [lra|].
  specialize (IH (tail e) (tail s) (fun i => Each (S i))).
  pose proof (Each 0%nat) as First; apply abs_between in First.
  rewrite value_abs; unfold Rabs; destruct Rcase_abs; nra.
Qed.
