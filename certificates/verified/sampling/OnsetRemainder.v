(** What the onset of a fault adds to an enclosure's remainder. This is the Python checker's plant/onset.py. *)

From Svo Require Export Cover OnsetIntegral ControlPoints.

(** A B, where A has r rows and k columns, and B has c columns. *)
Definition matrix_times (r k c : nat) (A B : matrix) : matrix :=
  number_table r c (fun i j => number_sum k (fun l => mul (number_in i l A) (number_in l j B))).

Lemma number_at_times r k c A B i j : (i < r)%nat -> (j < c)%nat ->
  number_at i j (matrix_times r k c A B) = sum_to k (fun l => number_at i l A * number_at l j B).
Proof.
  intros Row Column; unfold matrix_times; rewrite number_at_table, value_number_sum by assumption; apply sum_ext;
    intros; now reals.
Qed.

(** A matrix of numbers as a real one. *)
Definition real_of (M : matrix) : real_matrix := fun i j => number_at i j M.

(** Over a box: M <= above, -M <= below, |M| <= size; and bounds on ∫ |exp(A t)|, |exp(A t)|, and the integral over a
    span. *)
Record flow_limits := {
  limit_above : matrix; limit_below : matrix; limit_size : matrix; limit_whole : matrix; limit_peak : matrix;
    limit_brief : matrix }.

Section Remainder.
  Variables (W : drive) (P : plant) (degree : nat) (longest : number).
  Notation n := (state_count W).
  Notation m := (input_count W).
  Notation c := (push_count W).
  Notation q := (signal_count W).
  Notation rate := (input_rate W).
  Notation N := (plant_matrix W P).

  (** A bound on ∫ |exp(A t)| dt over a piece: the period times the mean. *)
  Definition piece_area (piece : box) : option matrix :=
    do sides <- sides_for P (longest, longest) piece;
    do X <- plant_exponent W P sides degree;
    let M := in_fixed_point enclosure_unit n n 1 X in
    let sizes := grid_over enclosure_unit (taylor_tail M 0) in
    let norm := largest_size (fun i => number_sum n (fun j => number_in i j sizes)) (seq 0 n) in
    do (_, mean) <- taylor_exponential enclosure_unit degree n M (units_above 16 norm) true;
    Some (plus_matrix [] longest (grid_over enclosure_unit (taylor_tail mean 0))).

  Lemma piece_area_sound piece A p i j : piece_area piece = Some A -> 0 < longest -> within piece p -> (i < n)%nat ->
    (j < n)%nat ->
    transition_area n q (N p) longest i j <= number_at i j A.
  Proof.
    unfold piece_area; generalize enclosure_unit; intro unit; destruct sides_for as [sides|] eqn:Sides; [|discriminate].
    destruct plant_exponent as [X|] eqn:Exponent; [|discriminate].
    destruct taylor_exponential as [[E mean]|] eqn:Result; [intros [= <-] Period Within Row Column|discriminate].
    destruct (stood_for _ _ _ _ _ longest _ Sides ltac:(lra) Within) as [delta Stands]; pose proof (proj1 Stands)
      as Cube.
    destruct (plant_exponent_sound _ _ _ _ _ _ _ _ Exponent Stands) as [_ Exact].
    assert (Holds : taylor_holds unit delta n n (in_fixed_point unit n n 1 X) (fun i j => longest * N p i j)).
    { eapply holds_ext; [apply fixed_point_holds; [exact Cube|exact Exact|lia]|].
      intros; cbv beta; rewrite padded_upper by assumption; simpl INR; field. }
    assert (Tail : forall Y M k l, taylor_holds unit delta n n Y M -> (k < n)%nat -> (l < n)%nat ->
              Rabs (M k l) <= number_at k l (grid_over unit (taylor_tail Y 0))).
    { intros Y M k l Own First Second; pose proof (denominator_positive unit) as Unit; rewrite number_at_over.
      apply (Rmult_le_reg_r _ _ _ Unit); unfold Rdiv; rewrite Rmult_assoc, Rinv_l, Rmult_1_r by lra;
        now apply (holds_tail Cube n n). }
    destruct (exponential_holds _ _ _ _ _ Cube _ _ _ _ _ _ Result Period Holds) as [_ Mean].
    - intros k State; set (row := fun i => number_sum n _).
      pose proof (units_above_spec 16 (largest_size row (seq 0 n)));
        pose proof (largest_size_sound row (seq 0 n) k ltac:(apply in_seq; lia)).
      enough (sum_to n (fun l => Rabs (longest * N p k l)) <= row k) by lra.
      unfold row; rewrite value_number_sum; apply sum_le; intros; rewrite value_number_in;
        now apply (Tail _ _ _ _ Holds).
    - destruct (Mean eq_refl) as (K & Bound & Area); rewrite number_at_plus, number_at_nil.
      replace (transition_area _ _ _ _ i j) with (exp_area n (N p) longest i j).
      + specialize (Area i j Row Column); pose proof (Tail _ _ i j Bound Row Column); pose proof (Rle_abs (K i j)); nra.
      + unfold transition_area, exp_area; f_equal; extensionality s; now rewrite <- (transition_corner n q).
  Qed.

  (** The largest value of sign · M at the points of a hull, in each entry. *)
  Definition highest_entries (sign : number) (all : list (list number)) : matrix :=
    let terms := plant_terms W P in
    number_table n (n + q) (fun i j =>
      let entries := map (number_in i j) terms in
      let at_point point := mul sign (inner entries (one :: point)) in
      fold_right (fun point => max (at_point point)) (at_point (hd [] all)) all).

  Lemma highest_entries_sound (sign : number) count all p i j : fits_drive W P count = true ->
    spans_point all (ratios_at (ratios_of P count) p) ->
    (i < n)%nat -> (j < n + q)%nat -> sign * N p i j <= number_at i j (highest_entries sign all).
  Proof.
    intros Fits Spans Row Column; unfold highest_entries;
      rewrite number_at_table, (plant_matrix_ratios _ _ _ _ _ _ Fits) by assumption.
    unfold plant_terms; cbn [map];
      generalize (flat_term W (fixed (dynamics P))) (map (flat_term W) (slopes (dynamics P))); intros M Ms.
    destruct (Spans (map (fun M => sign * number_at i j M) Ms)) as (point & Listed & Larger).
    assert (Sum : forall v : vector, let row := map (fun M => sign * number_at i j M) Ms in
              sum_over (seq 0 (length row)) (fun k => nth k row 0 * v k) = sign * dot (map (number_in i j) Ms) v).
    { clear; induction Ms as [|M Ms IH]; intro v; cbn [map length seq sum_over dot]; [ring|].
      rewrite <- seq_shift, sum_over_map; cbn [nth].
      specialize (IH (tail v)); cbv zeta in IH; unfold tail in *; rewrite IH, value_number_in; ring. }
    assert (Terms : forall Ms v, combined_terms Ms v i j = dot (map (number_in i j) Ms) v).
    { clear; unfold combined_terms; induction Ms as [|M Ms IH]; intro v; [reflexivity|].
      cbn [length map dot]; rewrite sum_head, <- IH, value_number_in; cbn [nth]; unfold tail; ring. }
    rewrite !Sum in Larger; rewrite Terms; cbn [map]; set (entries := _ :: _).
    apply Rle_trans with (mul sign (inner entries (one :: point))).
    - rewrite value_mul, value_inner; unfold entries; cbn [dot]; rewrite vector_of_head; cbn [hd prefixed];
        rewrite value_one.
      change (tail (vector_of (one :: point))) with (vector_of point); change (tail (prefixed 1 ?v)) with v; lra.
    - generalize (mul sign (inner entries (one :: hd [] all))); intro seed; clear - Listed; clearbody entries.
      induction all as [|other all IH]; [easy|]; cbn [fold_right]; rewrite value_max; apply Rmax_Rle.
      destruct Listed as [->|Later]; [left; lra|right; now apply IH].
  Qed.

  (** The limits over a box, from some pieces that cover it. *)
  Definition limits_over (b : box) (parts : list box) : option flow_limits :=
    check divides parts b && fits_drive W P (length b) && negb (leb longest zero);
    do all <- feature_hull (ratios_of P (length b)) b;
    do areas <- map_all piece_area parts;
    let above := highest_entries one all in
    let below := highest_entries (neg one) all in
    let size := number_table n (n + q) (fun i j => max (number_in i j above) (number_in i j below)) in
    let whole := number_table n n (fun i j => largest_size (number_in i j) areas) in
    let spread := matrix_times n n n whole size in
    let peak := number_table n n (fun i j => add (if (i =? j)%nat then one else zero) (number_in i j spread)) in
    let brief := number_table n n (fun i j =>
      min (number_in i j whole) (mul (number_in i j peak) (mul longest (one_in rate)))) in
    Some {| limit_above := above; limit_below := below; limit_size := size; limit_whole := whole; limit_peak := peak;
      limit_brief := brief |}.

  Lemma limits_over_sound b parts L p T : limits_over b parts = Some L -> within b p -> T <= longest ->
    fits_drive W P (length b) = true /\
    (forall i j, (i < n)%nat -> (j < n + q)%nat ->
       - number_at i j (limit_below L) <= N p i j <= number_at i j (limit_above L) /\
           Rabs (N p i j) <= number_at i j (limit_size L)) /\
    bounds_flow n q (N p) longest (T / INR rate) (real_of (limit_whole L)) (real_of (limit_peak L))
      (real_of (limit_brief L)).
  Proof.
    unfold limits_over, feature_hull; generalize 24%nat; intro halvings; destruct (_ && _) eqn:Checks; [|discriminate].
    apply andb_prop in Checks as [[Cover Fits]%andb_prop Period%negb_true_iff%leb_false]; rewrite value_zero in Period.
    destruct ratio_points as [all|] eqn:Hull; [|discriminate]; destruct map_all as [areas|] eqn:Areas; [|discriminate].
    set (above := highest_entries one all); set (below := highest_entries (neg one) all).
    set (size := number_table n (n + q) _); set (whole := number_table n n (fun i j => largest_size _ _)).
    set (peak := number_table n n (fun i j => add _ _)); set (brief := number_table n n _).
    intros [= <-] Within Short; cbn [limit_above limit_below limit_size limit_whole limit_peak limit_brief];
      unfold real_of.
    pose proof (ratio_points_sound _ _ _ _ _ _ Hull Within) as Spans; pose proof (fits_rate _ _ _ Fits) as Rate.
    assert (Entries : forall i j, (i < n)%nat -> (j < n + q)%nat ->
              - number_at i j below <= N p i j <= number_at i j above /\ Rabs (N p i j) <= number_at i j size).
    { intros i j Row Column; pose proof (fun sign => highest_entries_sound sign _ _ _ i j Fits Spans Row Column)
      as Highest.
      pose proof (Highest one) as Above; pose proof (Highest (neg one)) as Below; fold above in Above;
        fold below in Below.
      rewrite value_neg in Below; rewrite value_one in Above, Below.
      unfold size; rewrite number_at_table, value_max, !value_number_in, abs_le_iff by assumption.
      unfold Rmax; destruct Rle_dec; lra. }
    assert (Whole : forall i k t, (i < n)%nat -> (k < n)%nat -> 0 <= t <= longest -> 0
      <= transition_area n q (N p) t i k <= number_at i k whole).
    { intros i k t Row State Range; destruct (divides_sound _ _ _ Cover Within) as (piece & Listed & Inside).
      destruct (map_all_in _ _ _ _ Areas Listed) as (A & Area & Among); split; [apply area_nonneg; [lia|lra]|].
      unfold whole; rewrite number_at_table by assumption; eapply Rle_trans; [|apply largest_size_sound, Among].
      rewrite value_number_in; eapply Rle_trans; [|now apply (piece_area_sound _ _ p _ _ Area)]; apply area_grows;
        [lia|lra]. }
    split; [exact Fits|split; [exact Entries|]]; intros i k Row State.
    assert (Peak : forall t, 0 <= t <= longest -> Rabs (transition n q (N p) t i k) <= number_at i k peak).
    { intros t Range; eapply Rle_trans; [now apply transition_peak|].
      unfold peak; rewrite number_at_table, value_add, value_number_in, number_at_times by assumption;
        apply Rplus_le_compat.
      - unfold identity_matrix; destruct (i =? k)%nat; rewrite ?value_one, ?value_zero; lra.
      - apply sum_le; intros l Inner; apply Rmult_le_compat;
          [now apply Whole|apply Rabs_pos|now apply Whole|apply Entries; lia]. }
    split; [apply Whole; (assumption || lra)|split; [exact Peak|]]; intros s t Order End Brief.
    unfold brief; rewrite number_at_table, value_min, !value_mul, !value_number_in, value_one_in by assumption;
      apply Rmin_glb.
    - pose proof (Whole i k s Row State ltac:(lra)); pose proof (Whole i k t Row State ltac:(lra)); lra.
    - eapply Rle_trans; [apply area_within; [lia|lra|intros; apply Peak; lra]|].
      apply Rmult_le_compat_l; [apply (bound_nonneg _ _ (Peak 0 ltac:(lra)))|].
      pose proof (Rinv_0_lt_compat _ (lt_0_INR _ Rate)); unfold Rdiv in Brief; nra.
  Qed.

  Variable slices : nat.
  Notation w := (sampled_width W slices).

  (** [first], beside the gains from (|u|, the half-widths, 1) to ∫ |exp(A ·)| K (0, |v|). The slices share a
      disturbance's gain. *)
  Definition forced_gains (first : matrix) (L : flow_limits) (K : matrix) : matrix :=
    let brief := matrix_times n n (n + q) (limit_brief L) K in
    let whole := matrix_times n n (n + q) (limit_whole L) K in
    number_table n w (fun i j =>
      if (j <? n)%nat then number_in i j first
      else if (j - n <? rate * m)%nat then number_in i (n + (j - n) mod m) brief
      else if (j - n - rate * m <? slices * c)%nat then
        mul (number_in i (n + (m + (j - n - rate * m) mod c)) whole) (one_in slices)
      else number_in i (n + (m + (c + 0))) whole).

  (** The moves may have a disturbance with other half-widths. *)
  Variable V : drive.
  Hypothesis Resembles : resembles W V.

  (** The gains, applied to the sizes. *)
  Lemma forced_gains_sum first L K x u i : (0 < slices)%nat -> (i < n)%nat ->
    sum_to w (fun j => number_at i j (forced_gains first L K) * rescaled_sizes W V slices x u j)
    = sum_to n (fun k => number_at i k first * Rabs (x k)) + forced_size V u (real_of (limit_whole L))
      (real_of (limit_brief L)) (real_of K) i.
  Proof.
    intros Slices Row; destruct Resembles as [States Inputs Rates _ Pushes _].
    unfold rescaled_sizes, slice_radius, sampled_columns, sampled_width, forced_size, steady_load, input_load, real_of.
    rewrite States, Inputs, Rates, Pushes, sum_columns, !Rplus_assoc.
    assert (Skip : forall a b, (a + b <? a)%nat = false /\ (a + b - a = b)%nat) by (intros; split; [apply Nat.ltb_ge|];
      lia).
    unfold forced_gains, sampled_width, signal_count; f_equal.
    { apply sum_ext; intros k State; now rewrite number_at_table, (proj2 (Nat.ltb_lt _ _) State), value_number_in
      by lia. }
    rewrite sum_add, Rplus_comm, !sum_blocks; f_equal.
    - rewrite (sum_ext n _ _ (fun k _ => Rmult_plus_distr_l _ _ _)), sum_add; f_equal.
      + rewrite <- (sum_assoc n c _ (fun k l => number_at k (n + (m + l)) K));
          set (total := sum_to c (fun l => sum_to n _ * _)).
        rewrite (sum_ext slices _ (fun _ => total * / INR slices)); [rewrite sum_constant; field; apply not_0_INR;
          lia|].
        intros s Slice; unfold total; rewrite <- sum_scale_right; apply sum_ext; intros l Place.
        assert (Inside : (s * c + l < slices * c)%nat) by nia.
        rewrite number_at_table by lia; repeat rewrite (proj1 (Skip _ _)), ?(proj2 (Skip _ _)).
        rewrite (proj2 (Nat.ltb_lt _ _) Inside), block_place, value_mul, value_number_in, value_one_in, number_at_times
          by lia; ring.
      + rewrite number_at_table by lia; repeat rewrite (proj1 (Skip _ _)), ?(proj2 (Skip _ _)).
        now rewrite value_number_in, number_at_times by lia.
    - rewrite (sum_ext n _ _ (fun k _ => eq_sym (sum_scale _ _ _))), (sum_swap n); apply sum_ext; intros j Span.
      rewrite <- (sum_assoc n m _ (fun k a => number_at k (n + a) K)); apply sum_ext; intros a Place.
      assert (Inside : (j * m + a < rate * m)%nat) by nia.
      rewrite number_at_table, (proj1 (Skip _ _)), (proj2 (Skip _ _)), (proj2 (Nat.ltb_lt _ _) Inside) by lia.
      now rewrite block_place, value_number_in, number_at_times by lia.
  Qed.

  (** R with |x(T) - z(T)| <= R (|x(0)|, |u|, the half-widths, 1), where z has the fault's parameters throughout. *)
  Definition onset_remainder (earlier_box : box) (earlier_parts : list box) (fault_box : box) (fault_parts : list box) :
    option matrix :=
    check (0 <? slices)%nat;
    do before <- limits_over earlier_box earlier_parts;
    do after <- limits_over fault_box fault_parts;
    let jump := number_table n (n + q) (fun i j =>
      max (add (number_in i j (limit_above before)) (number_in i j (limit_below after)))
          (add (number_in i j (limit_above after)) (number_in i j (limit_below before)))) in
    let until_then := forced_gains (limit_peak before) before (limit_size before) in
    Some (plus_matrix (matrix_times n n w (matrix_times n n n (limit_whole after) jump) until_then) one
      (forced_gains [] after jump)).

  (** It serves any period up to the longest, and a switch at any instant. *)
  Theorem onset_remainder_sound e e_parts b b_parts extra p p' T instant x u x' :
    onset_remainder e e_parts b b_parts = Some extra ->
    within e p -> within b p' -> 0 < T <= longest ->
    motion V (switching (dynamics_at P p) instant (dynamics_at P p')) T x u x' ->
      near_response W P V slices p' T extra x u x'.
  Proof.
    unfold onset_remainder; destruct (Nat.ltb_spec 0 slices) as [Slices|]; [|discriminate].
    destruct (limits_over e) as [before|] eqn:Before; [|discriminate]; destruct (limits_over b) as [after|] eqn:After;
      [|discriminate].
    set (jump := number_table _ _ _); intros [= <-] Earlier Within Period Motion.
    destruct (limits_over_sound _ _ _ _ T Before Earlier (proj2 Period)) as (Fits & Entries & Flow).
    destruct (limits_over_sound _ _ _ _ T After Within (proj2 Period)) as (_ & Entries' & Flow').
    pose proof (fits_rate _ _ _ Fits) as Rate.
    pose proof (motion_beyond _ _ Resembles _ _ _ _ _ Motion) as Beyond.
    apply (rescaled_flows _ _ _ Resembles _ _ (fun t => if Rlt_dec t instant then N p else N p') _ _ _ _ Fits (proj1 Period))
      in Motion as (D & Disturbance & Flows).
    2: intro t; unfold switching; destruct Rlt_dec; apply (still_represented _ _ _ Resembles _ _ Fits).
    exists (response n q (N p') T x (signals V T u D)); split; [now exists D, T, (N p')|split; [exact Beyond|]].
    intros i Row; pose proof (onset_gap V T longest u D Period) as Gap; unfold state_size in Gap.
    rewrite (same_signals _ _ Resembles), (same_states _ _ Resembles), (same_rate _ _ Resembles) in Gap.
    eapply Rle_trans.
    - refine (Gap Rate Disturbance _ _ (real_of (limit_size before))
        (real_of jump) _ _ _ _ _ _ x Flow Flow' _ _ _ _ i Flows Row).
      + intros; now apply Entries.
      + intros k j State Column; destruct (Entries k j State Column) as [Range _], (Entries' k j State Column)
          as [Range' _].
        unfold real_of, jump; rewrite number_at_table, value_max, !value_add, !value_number_in, abs_le_iff
          by assumption.
        unfold Rmax; destruct Rle_dec; lra.
    - rewrite (sum_ext w _ (fun j => sum_to n (fun k => number_at i k (matrix_times n n n (limit_whole after) jump)
                                                         * number_at k j (forced_gains (limit_peak before) before
                                                             (limit_size before)))
                                     * rescaled_sizes W V slices x u j
                                     + number_at i j (forced_gains [] after jump) * rescaled_sizes W V slices x u j))
        by (intros; rewrite number_at_plus, number_at_times, value_one by assumption; ring).
      rewrite sum_add, forced_gains_sum, (sum_zero n (fun k => number_at i k [] * _)), Rplus_0_l
        by (assumption || (intros; rewrite number_at_nil; ring)).
      apply Rplus_le_compat_r, Req_le; rewrite <- sum_assoc, (sum_assoc n w _ (fun k j => number_at k j _)).
      apply sum_ext; intros k State; now rewrite number_at_times, forced_gains_sum by assumption.
  Qed.
End Remainder.
