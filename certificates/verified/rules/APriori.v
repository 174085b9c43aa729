(** Proposition 1. With F_j = A_j - K_j C, a step is a mean of F_j x + K_j (C x) + B_j u + L_j d + offset_j, plus a
    remainder. A radius r is proposed, and the ball of that radius is shown to hold x(0) and to be mapped into
    itself. *)

From Svo Require Export Norms Output.

(** What a certificate proposes: the norm's matrix P, if it is quadratic; the rate of contraction; a gain K_j for each
    vertex model; and the G of [readings]. *)
Record norm_record := { shape : option matrix; rate : number; gains : list matrix; readout : matrix }.

(** |z| <= sizes, in each coordinate whose size is not None. *)
Definition partly_bounded (sizes : list (option number)) (z : vector) :=
  forall j size, nth_error sizes j = Some (Some size) -> Rabs (z j) <= size.

(** Such sizes, as a box with no lower sides. *)
Definition upper_sides (sizes : list (option number)) : sides := map (fun s => (None, s)) sizes.

(** The magnitudes are in that box. *)
Lemma inside_upper_sides sizes z : partly_bounded sizes z -> inside (upper_sides sizes) (magnitudes z).
Proof.
  intros Bounded i s.
  unfold upper_sides; rewrite nth_error_map.
  destruct nth_error as [size|] eqn:Entry; [|easy].
  intros [= <-].
  split; [easy|].
  simpl; intros high ->.
  exact (Bounded _ _ Entry).
Qed.

(** The unit vector e_i. *)
Definition unit (i : nat) := repeat zero i ++ [one].

(** It picks out coordinate i. *)
Lemma dot_unit i : forall x, dot (unit i) x = x i.
Proof.
  unfold unit; induction i as [|i IH]; intro x; simpl.
  - reals; ring.
  - rewrite IH; unfold tail; reals; ring.
Qed.

(** For each coordinate (a, s), such that |x_i| <= a + s ‖x‖: as x = G (C x) + (I - G C) x. *)
Definition readings (N : norm) (n : nat) (C G : matrix) (Z : sides) : option (list (number * number)) :=
  map_all (fun i => do a <- magnitude_bound Z (nth i G []);
                    do s <- dual N (axpy (unit i) (neg one) (image (nth i G []) C));
                    Some (a, s))
          (seq 0 n).

(** The bounds a + s r that those pairs give on the ball of radius r. *)
Definition at_radius (r : number) := map (fun '(a, s) => add a (mul s r)).

(** Entry i of the results over a range is the result for first + i. *)
Lemma map_all_seq {B} (f : nat -> option B) n :
  forall first l i b, map_all f (seq first n) = Some l -> nth_error l i = Some b -> f (first + i)%nat = Some b.
Proof.
  induction n as [|n IH]; simpl; intros first l i b Results Entry.
  - injection Results as <-; now destruct i.
  - destruct (f first) as [own|] eqn:First; [|easy].
    destruct map_all as [others|] eqn:Others; [|easy].
    injection Results as <-.
    destruct i as [|i]; simpl in Entry.
    + rewrite Nat.add_0_r; congruence.
    + rewrite Nat.add_succ_r.
      exact (IH _ _ _ _ Others Entry).
Qed.

(** The share G (C x) is bounded by the box Z, and the rest by the norm. *)
Lemma readings_sound N n C G Z pairs x (r : number) : proper N -> readings N n C G Z = Some pairs ->
  inside Z (magnitudes (times C x)) -> length_in N x <= r -> bounded (at_radius r pairs) x.
Proof.
  intros Proper Readings Inside InBall i v.
  unfold at_radius; rewrite nth_error_map.
  destruct nth_error as [[a s]|] eqn:Entry; [|easy].
  intros [= <-].
  apply (map_all_seq _ _ _ _ _ _ Readings) in Entry; cbn [Nat.add] in Entry.
  destruct magnitude_bound as [by_output|] eqn:ByOutput; [|easy].
  destruct dual as [by_norm|] eqn:ByNorm; [|easy].
  injection Entry as <- <-.
  apply (magnitude_bound_sound _ _ _ _ Inside), abs_between in ByOutput.
  apply (dual_sound _ _ _ x r Proper), abs_between in ByNorm; [|exact InBall].
  apply abs_between; reals.
  rewrite dot_unit in ByNorm; lra.
Qed.

(** F = A - K C *)
Definition corrected (C : matrix) (M : affine) (K : matrix) :=
  plus_matrix (on_state M) (neg one) (map (fun row => image row C) K).

(** The rest of a step, K z + B u + L d + offset, as a function of z = C x. *)
Definition forcing (M : affine) (K : matrix) :=
  {| on_state := K; on_input := on_input M; on_disturbance := on_disturbance M; offset := offset M |}.

(** The two add up to the step, whatever the gain. *)
Lemma split_by_gain C M K x u d i :
  apply M x u d i = times (corrected C M K) x i + apply (forcing M K) (times C x) u d i.
Proof.
  unfold apply, corrected; simpl; reals.
  enough (Associates : times (map (fun row => image row C) K) x i = times K (times C x) i) by lra.
  revert i; induction K as [|row K IH]; intros [|i].
  - reflexivity.
  - reflexivity.
  - apply dot_image.
  - apply IH.
Qed.

(** 1 + 2⁻¹⁵⁰. A quadratic norm's radius is enlarged by this, to leave room for the rounding of square roots. *)
Definition a_hair_more := add one {| mantissa := 1; exponent := -150; denominator := 1 |}.

(** Bounds on the states, for |x(0)| <= start, |u| <= U and |C x| <= Z. *)
Definition a_priori_of (m : model) (C : matrix) (start U : list number)
    (Z : list (option number)) (record : norm_record) : option (list number) :=
  let n := length start in
  let N := match shape record with Some P => Quadratic P (near_inverse P) | None => Largest n end in
  let seen := upper_sides Z in
  check is_proper N;
  do pushes <- zip_all (fun M K => check contracts N (corrected C M K) (rate record);
                                   push N (forcing M K) seen (around_zero U)
                                        (around_zero (spans m)))
                               (vertices m) (gains record);
  do delta <- largest pushes; do first <- size N start;
  do forced <- forced_slack m U; do slip <- size N (padded n forced);
  do plain <- readings N n C [] seen; do read <- readings N n C (readout record) seen;
  let by_state r := do v <- row_bounds (around_zero (at_radius r plain)) (on_state (slack m)); size N (padded n v) in
  do g <- by_state one;
  let decay := sub (sub one (rate record)) g in
  let r := mul (if shape record then a_hair_more else one) (max first (quotient (add delta slip) decay)) in
  do wobble <- by_state r;
  check negb (leb decay zero) && leb first r && leb (add (add (mul (rate record) r) delta) (add wobble slip)) r
        && forallb (leb zero) forced;
  check match row_bounds (around_zero (at_radius r plain)) (on_state (slack m)) with
        | Some v => forallb (leb zero) v
        | None => false
        end;
  Some (at_radius r read).

(** A list that has no negative entry is such a vector. *)
Lemma nonnegative_entries v : forallb (leb zero) v = true -> forall i, 0 <= vector_of v i.
Proof.
  rewrite forallb_forall; intros Signs i.
  unfold vector_of; destruct nth_error as [a|] eqn:Entry.
  - apply nth_error_In, Signs in Entry; now reals.
  - lra.
Qed.

(** An error within a + b is the sum of one within a and one within b: clip it to a, and take what is left. *)
Lemma two_parts (e a b : vector) :
  (forall i, 0 <= a i) -> (forall i, 0 <= b i) -> (forall i, Rabs (e i) <= a i + b i) ->
  exists e1 e2 : vector,
    (forall i, e i = e1 i + e2 i) /\ (forall i, Rabs (e1 i) <= a i) /\ (forall i, Rabs (e2 i) <= b i).
Proof.
  intros SignA SignB Within.
  exists (fun i => Rmax (- a i) (Rmin (a i) (e i))), (fun i => e i - Rmax (- a i) (Rmin (a i) (e i))).
  split; [intro i; ring|].
  (* Both bounds follow by the cases of the clipping. *)
  split; intro i.
  all: specialize (SignA i); specialize (SignB i); specialize (Within i).
  all: rewrite abs_between in *.
  all: unfold Rmax, Rmin; repeat destruct Rle_dec; lra.
Qed.

(** Proposition 1: the state never leaves the ball of radius r, on which the readings bound each coordinate. *)
Theorem a_priori_sound m C start U Z record sizes (x : nat -> vector) k :
  a_priori_of m C start U Z record = Some sizes ->
  bounded start (x 0%nat) -> (forall j, (j < k)%nat -> exists u, bounded U u /\ follows m (x j) u (x (S j))) ->
  (forall j, (j <= k)%nat -> partly_bounded Z (times C (x j))) -> bounded sizes (x k).
Proof.
  unfold a_priori_of; set (N := match shape record with Some _ => _ | None => _ end).
  intros Result Start Steps Seen.
  destruct is_proper eqn:Proper; [apply is_proper_sound in Proper|easy].
  destruct zip_all as [pushes|] eqn:Pushes; [|easy].
  destruct largest as [delta|] eqn:Delta; [|easy].
  destruct (size N start) as [first|] eqn:First; [|easy].
  destruct forced_slack as [forced|] eqn:Forced; [|easy].
  destruct (size N (padded _ forced)) as [slip|] eqn:ForcedSize; [|easy].
  destruct (readings _ _ _ []) as [plain|] eqn:Plain; [|easy].
  destruct (readings _ _ _ (readout _)) as [read|] eqn:Read; [|easy].
  destruct (do v <- row_bounds (around_zero (at_radius one plain)) _; _) as [g|]; [|easy].
  (* How the radius was found does not matter, as it is tested. *)
  set (r := mul _ (max first _)) in *; clearbody r.
  destruct row_bounds as [by_state|] eqn:ByState; [|easy].
  destruct (size N (padded _ by_state)) as [wobble|] eqn:ByStateSize; [|easy].
  destruct (_ && _) eqn:Tests; [|easy].
  destruct (forallb _ by_state) eqn:ByStateSigns; [|easy].
  injection Result as <-.
  apply andb_prop in Tests as [[[_ HoldsStart]%andb_prop Invariant]%andb_prop ForcedSigns].
  reals.
  enough (Ball : forall j, (j <= k)%nat -> length_in N (x j) <= r).
  { apply (readings_sound _ _ _ _ _ _ _ _ Proper Read); auto using inside_upper_sides. }
  induction j as [|j IH]; intro Range.
  - pose proof (size_sound _ _ _ _ First Start) as AtStart; lra.
  - specialize (IH ltac:(lia)).
    pose proof (inside_upper_sides _ _ (Seen j ltac:(lia))) as Outputs.
    destruct (Steps j Range) as (u & Input & d & e & Disturbance & Slack & Hull).
    (* A linear f measures the new state's length, and is no smaller at some vertex model M, with its gain K. *)
    destruct (supporting N (x (S j)) Proper) as (f & [Linear Below] & Touches).
    destruct (Hull f Linear) as (M & Vertex & Step).
    destruct (zip_all_in _ _ _ _ _ Pushes Vertex) as (K & own & Push & _ & AtMostDelta%(largest_spec _ _ _ Delta)).
    rewrite (linear_sum f _ _ _ Linear (split_by_gain C M K (x j) u d)) in Step.
    (* F x contributes at most rate·r, and the forcing at most delta. *)
    destruct contracts eqn:Contracts; [|easy].
    apply (contracts_sound _ _ _ (x j) r Proper) in Contracts; [|exact IH].
    apply (push_sound _ _ _ _ _ _ f (times C (x j)) u d) in Push;
      [|now split|auto using inside_around_zero, bounded_magnitudes..].
    (* The remainder is e1, which grows with the state, plus e2, which does not. *)
    destruct (two_parts e _ _ (nonnegative_entries _ ByStateSigns) (nonnegative_entries _ ForcedSigns))
      as (e1 & e2 & Sum & WithinByState & WithinForced).
    { intro i; specialize (Slack i).
      pose proof (forced_slack_sound _ _ _ (magnitudes (x j)) _ i Forced Input) as ForcedShare.
      apply (row_bounds_sound _ (magnitudes (x j))) with (i := i) in ByState; [lra|].
      apply inside_around_zero, bounded_magnitudes.
      exact (readings_sound _ _ _ _ _ _ _ _ Proper Plain Outputs IH). }
    rewrite (linear_sum f _ _ _ Linear Sum) in Step.
    apply (size_sound _ _ _ e1) in ByStateSize; [|now apply padded_bounded].
    apply (size_sound _ _ _ e2) in ForcedSize; [|now apply padded_bounded].
    pose proof (Below e1) as AtFirstPart.
    pose proof (Below e2) as AtSecondPart.
    pose proof (Below (times (corrected C M K) (x j))) as AtImage.
    lra.
Qed.

(** An entry of [pairwise] comes from the two entries in its place. *)
Lemma pairwise_nth {A} (f : A -> A -> A) v : forall w i c, nth_error (pairwise f v w) i = Some c ->
  exists a b, nth_error v i = Some a /\ nth_error w i = Some b /\ c = f a b.
Proof.
  induction v as [|a v IH]; intros [|b w] [|i] c Entry; try easy; simpl in *.
  - injection Entry as <-; eauto.
  - exact (IH _ _ _ Entry).
Qed.

(** The least of several bounds on each coordinate. *)
Definition lowest (all : list (list number)) :=
  match all with [] => None | first :: others => Some (fold_right (pairwise min) first others) end.

(** If each is a bound, so is the least. *)
Lemma lowest_sound all sizes x :
  lowest all = Some sizes -> (forall own, In own all -> bounded own x) -> bounded sizes x.
Proof.
  destruct all as [|first others]; [easy|].
  intros [= <-].
  induction others as [|v others IH]; simpl in *; intro Each; [auto|].
  intros i c (a & b & InOwn & InOthers & ->)%pairwise_nth.
  rewrite value_min; apply Rmin_glb.
  - apply (Each v); auto.
  - apply IH; [|exact InOthers].
    intros own [IsFirst|Listed]; auto.
Qed.

(** The part of C that has no parameter. It is empty if each sample brings its own plant. *)
Definition state_output (St : statement) : matrix :=
  match own_plant St with Some P => on_state (fixed (outputs P)) | None => [] end.

(** Bounds on |C x| = |y - D u - offset - n|, for the outputs that have a limit and no parameter. *)
Definition seen (St : statement) (L : limits) : list (option number) :=
  match own_plant St, most_outliers St, window St with
  | Some P, O, S _ =>
      let M := fixed (outputs P) in
      map (fun j => do limit <- nth_error (on_outputs L) j; do y <- limit; do (low, high) <- nth_error (noise St) j;
                    check certain (outputs P) j && negb (bounds_by_row St);
                    do direct <- magnitude_bound (around_zero (on_inputs L)) (nth j (on_input M) []);
                    Some (add (add y direct)
                              (max (abs (add (nth j (offset M) zero) low))
                                   (abs (add (nth j (offset M) zero) high)))))
          (seq 0 (length (noise St)))
  | _, _, _ => []
  end.

(** They hold at a sample that keeps to the limits.
    Where there may be outliers there are no bounds, and the sample need not be explained. *)
Theorem seen_sound St L T s k :
  keeps_to L s -> (most_outliers St = 0%nat -> window St <> 0%nat -> explains St T s k) ->
  partly_bounded (seen St L) (times (state_output St) (state T k)).
Proof.
  intros [Inputs Outputs] Explains j v.
  unfold seen, state_output.
  destruct (own_plant St) as [P|] eqn:Plant; [|now destruct j].
  destruct (most_outliers St), (window St); try now destruct j.
  rewrite nth_error_map.
  destruct (nth_error (seq _ _) j) as [i|] eqn:Index; [|easy].
  assert (i = j) as ->.
  { assert (Range : (j < length (seq 0 (length (noise St))))%nat) by (apply nth_error_Some; congruence).
    rewrite seq_length in Range.
    apply nth_error_nth with (d := 0%nat) in Index.
    now rewrite seq_nth in Index. }
  cbn [option_map]; intros [= Bound].
  destruct (nth_error (on_outputs L) j) as [[limit|]|] eqn:Limit; try easy.
  destruct (nth_error (noise St) j) as [[low high]|] eqn:Noise; [|easy].
  destruct certain eqn:Certain; [|easy].
  destruct (bounds_by_row St) eqn:ByRow; [easy|].
  cbn [andb negb] in Bound.
  destruct magnitude_bound as [direct|] eqn:Direct; [|easy].
  injection Bound as <-.
  (* The measurement y is within its limit, and within the noise of C x + D u + offset. *)
  assert (Range : noise_range St s j = Some (low, high)) by (unfold noise_range; now rewrite Noise, ByRow).
  destruct (Outputs _ _ Limit) as (y & Measured & WithinLimit%abs_between).
  rewrite explains_iff in Explains.
  specialize (Explains eq_refl ltac:(easy) _ _ _ _ Measured Range).
  unfold output, outputs_at, plant_at in Explains.
  rewrite Plant, (certain_sound _ _ _ _ _ Certain), apply_output in Explains.
  unfold forced_output in Explains.
  (* It remains to bound D u, and offset + n. *)
  pose proof (inside_around_zero _ _ (bounded_magnitudes _ _ Inputs)) as InputsInside.
  apply (magnitude_bound_sound _ _ _ _ InputsInside), abs_between in Direct.
  unfold times; reals.
  set (shift := value (nth j _ zero)) in *.
  set (Cx := dot _ (state T k)) in *.
  set (Du := dot _ (vector_of (input s))) in *.
  assert (ByNoise : Rabs (y - Cx - Du) <= Rmax (Rabs (shift + low)) (Rabs (shift + high))) by (apply RmaxAbs; lra).
  apply abs_between in ByNoise.
  apply abs_between; lra.
Qed.
