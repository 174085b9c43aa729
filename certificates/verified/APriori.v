(** Proposition 1. With F_j = A_j - K_j C, a step is a mean of F_j x + K_j (C x) + B_j u + L_j d + offset_j, plus a remainder.
    A radius r is proposed, and the ball of that radius is shown to hold x(0) and to be mapped into itself. *)

From Svo Require Export Norms Output.

Record norm_record := { shape : option matrix; rate : number; gains : list matrix; readout : matrix }.

Definition partly_bounded (sizes : list (option number)) (z : vector) :=
  forall j size, nth_error sizes j = Some (Some size) -> Rabs (z j) <= size.
Definition upper_sides (sizes : list (option number)) : sides := map (fun s => (None, s)) sizes.

Lemma inside_upper_sides sizes z : partly_bounded sizes z -> inside (upper_sides sizes) (magnitudes z).
Proof.
  intros B i s; unfold upper_sides; rewrite nth_error_map; destruct nth_error eqn:E; intros [= <-]; split; [easy|]; simpl; intros ? ->; now apply B.
Qed.

Definition unit (i : nat) := repeat zero i ++ [one].
Lemma dot_unit i : forall x, dot (unit i) x = x i.
Proof. unfold unit; induction i; intros; simpl; rewrite ?IHi; reals; unfold tail; ring. Qed.

(** For each coordinate (a, s), such that |x_i| <= a + s ‖x‖: as x = G (C x) + (I - G C) x. *)
Definition readings (N : norm) (n : nat) (C G : matrix) (Z : sides) : option (list (number * number)) :=
  map_all (fun i => do a <- magnitude_bound Z (nth i G []); do s <- dual N (axpy (unit i) (neg one) (image (nth i G []) C)); Some (a, s)) (seq 0 n).

Definition at_radius (r : number) := map (fun '(a, s) => add a (mul s r)).

Lemma map_all_seq {B} (f : nat -> option B) n : forall first l i b, map_all f (seq first n) = Some l -> nth_error l i = Some b -> f (first + i)%nat = Some b.
Proof.
  induction n; simpl; intros first l i b H E; succeed; [now destruct i|]; destruct i; simpl in E; [rewrite Nat.add_0_r; congruence|].
  rewrite Nat.add_succ_r; eapply (IHn (S first)); eauto.
Qed.

Lemma readings_sound N n C G Z pairs x (r : number) : proper N -> readings N n C G Z = Some pairs ->
  inside Z (magnitudes (times C x)) -> length_in N x <= r -> bounded (at_radius r pairs) x.
Proof.
  intros Proper H I Le i v; unfold at_radius; rewrite nth_error_map; destruct nth_error as [[a s]|] eqn:E; intros [= <-].
  apply (map_all_seq _ _ _ _ _ _ H) in E; cbn [Nat.add] in E; destruct magnitude_bound eqn:A; [|easy]; destruct dual eqn:D; succeed.
  apply (magnitude_bound_sound _ _ _ _ I), abs_between in A; apply (dual_sound _ _ _ x r Proper), abs_between in D; [|easy].
  apply abs_between; reals; rewrite dot_unit in D; lra.
Qed.

Definition corrected (C : matrix) (M : affine) (K : matrix) := plus_matrix (on_state M) (neg one) (map (fun row => image row C) K).
Definition forcing (M : affine) (K : matrix) := {| on_state := K; on_input := on_input M; on_disturbance := on_disturbance M; offset := offset M |}.

Lemma split_by_gain C M K x u d i : apply M x u d i = times (corrected C M K) x i + apply (forcing M K) (times C x) u d i.
Proof.
  unfold apply, corrected; simpl; reals; enough (times (map (fun row => image row C) K) x i = times K (times C x) i) by lra.
  revert i; induction K; intros [|i]; try easy; [apply dot_image|apply IHK].
Qed.

Definition a_hair_more := add one {| mantissa := 1; exponent := -150; denominator := 1 |}.

(** Bounds on the states, for |x(0)| <= start, |u| <= U and |C x| <= Z. *)
Definition a_priori_of (m : model) (C : matrix) (start U : list number) (Z : list (option number)) (record : norm_record) : option (list number) :=
  let n := length start in
  let N := match shape record with Some P => Quadratic P (near_inverse P) | None => Largest n end in
  let seen := upper_sides Z in
  check is_proper N;
  do pushes <- zip_all (fun M K => check contracts N (corrected C M K) (rate record);
                                   push N (forcing M K) seen (around_zero U) (around_zero (spans m))) (vertices m) (gains record);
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
  check match row_bounds (around_zero (at_radius r plain)) (on_state (slack m)) with Some v => forallb (leb zero) v | None => false end;
  Some (at_radius r read).

Lemma nonnegative_entries v : forallb (leb zero) v = true -> forall i, 0 <= vector_of v i.
Proof. rewrite forallb_forall; intros H i; unfold vector_of; destruct nth_error eqn:E; [apply nth_error_In, H in E; now reals|lra]. Qed.

Lemma two_parts (e a b : vector) : (forall i, 0 <= a i) -> (forall i, 0 <= b i) -> (forall i, Rabs (e i) <= a i + b i) ->
  exists e1 e2 : vector, (forall i, e i = e1 i + e2 i) /\ (forall i, Rabs (e1 i) <= a i) /\ (forall i, Rabs (e2 i) <= b i).
Proof.
  intros A B E; exists (fun i => Rmax (- a i) (Rmin (a i) (e i))), (fun i => e i - Rmax (- a i) (Rmin (a i) (e i))).
  split; [intro; ring|]; split; intro i; specialize (A i); specialize (B i); specialize (E i); rewrite abs_between in *;
    unfold Rmax, Rmin; repeat destruct Rle_dec; lra.
Qed.

Theorem a_priori_sound m C start U Z record sizes (x : nat -> vector) k : a_priori_of m C start U Z record = Some sizes ->
  bounded start (x 0%nat) -> (forall j, (j < k)%nat -> exists u, bounded U u /\ follows m (x j) u (x (S j))) ->
  (forall j, (j <= k)%nat -> partly_bounded Z (times C (x j))) -> bounded sizes (x k).
Proof.
  unfold a_priori_of; set (N := match shape record with Some _ => _ | None => _ end); intros H Start Steps Seen.
  destruct is_proper eqn:Proper; [apply is_proper_sound in Proper|easy]; destruct zip_all as [pushes|] eqn:Pushes; [|easy].
  destruct largest as [delta|] eqn:Delta; [|easy]; destruct (size N start) as [first|] eqn:First; [|easy].
  destruct forced_slack as [forced|] eqn:Forced; [|easy]; destruct (size N (padded _ forced)) as [slip|] eqn:Slip; [|easy].
  destruct (readings _ _ _ []) as [plain|] eqn:Plain; [|easy]; destruct (readings _ _ _ (readout _)) as [read|] eqn:Read; [|easy].
  destruct (do v <- row_bounds (around_zero (at_radius one plain)) _; _) as [g|]; [|easy]; set (r := mul _ (max first _)) in *; clearbody r.
  destruct row_bounds as [by_state|] eqn:State; [|easy]; destruct (size N (padded _ by_state)) as [wobble|] eqn:Wobble; [|easy].
  destruct (_ && _) eqn:Test; [|easy]; destruct (forallb _ by_state) eqn:Signs; [|easy]; injection H as <-.
  apply andb_prop in Test as [[[_ Holds]%andb_prop Invariant]%andb_prop Signs']; reals.
  enough (Ball : forall j, (j <= k)%nat -> length_in N (x j) <= r) by (eapply readings_sound; eauto using inside_upper_sides).
  induction j as [|j IH]; intro Le; [apply (size_sound _ _ _ (x 0%nat)) in First; [lra|easy]|].
  specialize (IH ltac:(lia)); pose proof (inside_upper_sides _ _ (Seen j ltac:(lia))) as Now.
  destruct (Steps j Le) as (u & Input & d & e & D & Slack & Hull); destruct (supporting N (x (S j)) Proper) as (f & [L Below] & Touch).
  destruct (Hull f L) as (M & I & Step); destruct (zip_all_in _ _ _ _ _ Pushes I) as (K & own & Push & _ & Own%(largest_spec _ _ _ Delta)).
  destruct contracts eqn:Contracts; [|easy]; apply (contracts_sound _ _ _ (x j) r Proper) in Contracts; [|easy].
  apply (push_sound _ _ _ _ _ _ f (times C (x j)) u d) in Push; auto using inside_around_zero, bounded_magnitudes; [|now split].
  rewrite (linear_sum f _ _ _ L (split_by_gain C M K (x j) u d)) in Step.
  destruct (two_parts e _ _ (nonnegative_entries _ Signs) (nonnegative_entries _ Signs')) as (e1 & e2 & Sum & E1 & E2).
  { intro i; specialize (Slack i); pose proof (forced_slack_sound _ _ _ (magnitudes (x j)) _ i Forced Input).
    apply (row_bounds_sound _ (magnitudes (x j))) with (i := i) in State; [lra|].
    eapply inside_around_zero, bounded_magnitudes, readings_sound; eauto. }
  rewrite (linear_sum f _ _ _ L Sum) in Step.
  apply (size_sound _ _ _ e1) in Wobble; [|now apply padded_bounded]; apply (size_sound _ _ _ e2) in Slip; [|now apply padded_bounded].
  pose proof (Below e1); pose proof (Below e2); pose proof (Below (times (corrected C M K) (x j))); lra.
Qed.

Lemma pairwise_nth {A} (f : A -> A -> A) v : forall w i c, nth_error (pairwise f v w) i = Some c ->
  exists a b, nth_error v i = Some a /\ nth_error w i = Some b /\ c = f a b.
Proof. induction v; intros [|b w] [|i] c H; try easy; simpl in *; [succeed|]; eauto. Qed.

(** The least of several bounds on each coordinate. *)
Definition lowest (all : list (list number)) := match all with [] => None | first :: others => Some (fold_right (pairwise min) first others) end.

Lemma lowest_sound all sizes x : lowest all = Some sizes -> (forall own, In own all -> bounded own x) -> bounded sizes x.
Proof.
  destruct all as [|first others]; intros [= <-]; induction others as [|v others IH]; simpl in *; intro H; [auto|].
  intros i c (a & b & A & B & ->)%pairwise_nth; reals; apply Rmin_glb; [apply (H v); auto|apply IH; intuition].
Qed.

Definition state_output (St : statement) : matrix := match own_plant St with Some P => on_state (fixed (outputs P)) | None => [] end.

(** Bounds on |C x| = |y - D u - offset - n|, for the outputs that have a limit and no parameter. *)
Definition seen (St : statement) (L : limits) : list (option number) :=
  match own_plant St, most_outliers St, window St with
  | Some P, O, S _ =>
      let M := fixed (outputs P) in
      map (fun j => do limit <- nth_error (on_outputs L) j; do y <- limit; do (low, high) <- nth_error (noise St) j;
                    check certain (outputs P) j && negb (bounds_by_row St);
                    do direct <- magnitude_bound (around_zero (on_inputs L)) (nth j (on_input M) []);
                    Some (add (add y direct) (max (abs (add (nth j (offset M) zero) low)) (abs (add (nth j (offset M) zero) high)))))
          (seq 0 (length (noise St)))
  | _, _, _ => []
  end.

Theorem seen_sound St L T s k : keeps_to L s -> (most_outliers St = 0%nat -> window St <> 0%nat -> explains St T s k) ->
  partly_bounded (seen St L) (times (state_output St) (state T k)).
Proof.
  intros [Inputs Outputs] Explains j v; unfold seen, state_output; destruct (own_plant St) as [P|] eqn:Plant; [|now destruct j].
  destruct (most_outliers St), (window St); try now destruct j.
  rewrite nth_error_map; destruct (nth_error (seq _ _) j) as [i|] eqn:Index; [|easy]; cbn [option_map].
  assert (i = j) as ->.
  { assert (Range : (j < length (seq 0 (length (noise St))))%nat) by (apply nth_error_Some; congruence).
    apply nth_error_nth with (d := 0%nat) in Index; rewrite seq_length in Range; now rewrite seq_nth in Index. }
  intros [= H]; destruct (nth_error (on_outputs L) j) as [[limit|]|] eqn:Limit; try easy.
  destruct (nth_error (noise St) j) as [[low high]|] eqn:Noise; [|easy]; destruct certain eqn:Certain; [|easy].
  destruct (bounds_by_row St) eqn:ByRow; [easy|]; cbn [andb negb] in H; destruct magnitude_bound eqn:Direct; succeed.
  assert (Range : noise_range St s j = Some (low, high)) by (unfold noise_range; now rewrite Noise, ByRow).
  rewrite explains_iff in Explains.
  destruct (Outputs _ _ Limit) as (y & Measured & Y%abs_between); specialize (Explains eq_refl ltac:(easy) _ _ _ _ Measured Range).
  unfold output, outputs_at, plant_at in Explains; rewrite Plant, (certain_sound _ _ _ _ _ Certain), apply_output in Explains; unfold forced_output in Explains.
  apply (magnitude_bound_sound _ _ _ _ (inside_around_zero _ _ (bounded_magnitudes _ _ Inputs))), abs_between in Direct; reals.
  set (o := value (nth j _ zero)) in *; assert (O : Rabs (y - dot (nth j (on_state (fixed (outputs P))) []) (state T k) - dot (nth j (on_input (fixed (outputs P))) []) (vector_of (input s))) <= Rmax (Rabs (o + low)) (Rabs (o + high))) by (apply RmaxAbs; lra).
  apply abs_between in O; apply abs_between; unfold times; lra.
Qed.
