(** The peak of a continuous plant's output between the input samples.

    At a time τ after a sample, C x(τ) = C [A B L](τ, p) (x, u, d), which is a row that acts on (s, ξ). It is expanded
    in τ and p, and each term is bounded where ‖s‖ <= 1 + e and |ξ| <= 1. *)

From Svo Require Export Envelope.

(** Over a span of τ and a box, [A B L] is a sum of the terms, each times a number within ±1, give or take the error. *)
Record span := { span_terms : list matrix; span_error : matrix }.

Fixpoint is_combination (all : list matrix) (w y : vector) : Prop :=
  match all with
  | [] => y = zeros
  | T :: all => exists factor rest, Rabs factor <= 1 /\ is_combination all w rest /\ forall i, y i
    = factor * times T w i + rest i
  end.

Definition in_span (n : nat) (X : span) (w x' : vector) :=
  exists y, is_combination (span_terms X) w y /\ forall i, (i < n)%nat ->
    Rabs (x' i - y i) <= terms (nth i (span_error X) []) w.

Definition spans_hold (P : loop_plant) (partway : move_relation) (b : box) (all : list span) :=
  forall p x u d x', within b p -> partway p x u d x' ->
    exists X, In X all /\ in_span (plant_order P) X (drivers P x u d) x'.

(** An entry of a table. *)
Lemma tabulate_entry {A} count (f : nat -> A) j a : nth_error (tabulate count f) j = Some a ->
  (j < count)%nat /\ f j = a.
Proof.
  unfold tabulate; intro Entry.
  assert (Index : (j < count)%nat)
    by (rewrite <- (seq_length count 0), <- (map_length f); apply nth_error_Some; congruence).
  rewrite nth_error_map, (nth_error_nth' _ 0%nat), seq_nth in Entry by now rewrite ?seq_length.
  now injection Entry.
Qed.

Section Between.
  Variables (P : loop_plant) (move partway : move_relation) (K : controller).
  Let n := plant_order P.
  Let k := loop_order P K.
  Let sensors := length (noise_bounds P).

  (** √(c Q⁻¹ cᵀ) + Σ |f_i|, for the row (c, f). *)
  Definition row_peak (N : norm) (row : list number) : option number :=
    do by_state <- dual N (firstn k row); Some (add by_state (total_size (skipn k row))).

  (** The peak of c·x(τ) over a span. [sizes] has the peaks of (x, u, d). *)
  Definition span_peak (N : norm) (driving : matrix) (sizes c : list number) (X : span) : option number :=
    do each <- map_all (fun T => row_peak N (image (image c T) driving)) (span_terms X);
    Some (add (sum_of each) (inner (map abs c) (map (fun row => inner (map abs row) sizes) (span_error X)))).

  (** The peak of each output over a piece. *)
  Definition piece_peaks (own : piece) (all : list span) : option (list number) :=
    let N := Quadratic (peak_storage own) (near_inverse (peak_storage own)) in
    let driving := driving_rows P K in
    do sizes <- map_all (row_peak N) driving;
    map_all (fun j => option_map greatest (map_all (span_peak N driving sizes (nth j (sensor P) [])) all))
      (seq 0 sensors).

  Section Instant.
    Variables (Q hint : matrix) (x c xi : vector) (e : R).
    Hypothesis Connects : connects P K = true.
    Hypothesis Sign : nonnegative_form Q.
    Hypothesis Excess : 0 <= e.
    Hypothesis Norm : norm_by Q (stack n x c) <= 1 + e.
    Hypothesis Small : forall i, Rabs (xi i) <= 1.
    Let N := Quadratic Q hint.
    Let w := exact_drivers P K x c xi.

    (** A row is within its peak times 1 + e. *)
    Lemma row_peak_sound row a : row_peak N row = Some a -> Rabs (dot row (packed P K x c xi)) <= a * (1 + e).
    Proof.
      unfold row_peak; intro Peak; destruct dual eqn:Dual; [injection Peak as <-|discriminate].
      unfold packed; rewrite dot_stack, value_add, Rmult_plus_distr_r.
      eapply Rle_trans; [apply Rabs_triang|apply Rplus_le_compat; [|now apply by_exogenous]].
      exact (dual_sound N _ _ _ _ Sign Dual Norm).
    Qed.

    (** So is each row of a matrix. *)
    Lemma row_peaks_sound M : forall sizes i, map_all (row_peak N) M = Some sizes ->
      Rabs (times M (packed P K x c xi) i) <= vector_of sizes i * (1 + e).
    Proof.
      induction M as [|row M IH]; cbn [map_all]; intros sizes i Peaks.
      - injection Peaks as <-; rewrite times_nil, vector_of_nil, Rabs_R0; lra.
      - destruct row_peak eqn:First; [|discriminate]; destruct map_all as [others|];
          [injection Peaks as <-|discriminate].
        destruct i; [exact (row_peak_sound _ _ First)|exact (IH others i eq_refl)].
    Qed.

    (** And a combination of terms is within the sum of theirs. *)
    Lemma combination_peak row all :
      forall each y, map_all (fun T => row_peak N (image (image row T) (driving_rows P K))) all = Some each ->
      is_combination all w y -> Rabs (dot row y) <= sum_of each * (1 + e).
    Proof.
      induction all as [|T all IH]; cbn [map_all is_combination]; intros each y Peaks Combination.
      - injection Peaks as <-; subst y; cbn [sum_of fold_right].
        rewrite (linear_zero _ _ (dot_linear row)), Rabs_R0, value_zero by reflexivity; lra.
      - destruct row_peak eqn:First; [|discriminate]; destruct map_all as [others|];
          [injection Peaks as <-|discriminate].
        destruct Combination as (factor & rest & Factor & Rest%(IH _ _ eq_refl) & Sum).
        apply row_peak_sound in First; rewrite !dot_image, times_driving in First by exact Connects.
        rewrite (dot_linear row factor 1 (times T w) rest y) by (intro; rewrite Sum; ring).
        cbn [sum_of fold_right]; rewrite value_add, Rmult_plus_distr_r, Rmult_1_l.
        eapply Rle_trans; [apply Rabs_triang|apply Rplus_le_compat; [|exact Rest]].
        rewrite Rabs_mult; eapply Rle_trans; [apply Rmult_le_compat_r, Factor; apply Rabs_pos|now rewrite Rmult_1_l].
    Qed.

    (** An output in a span is within the span's peak times 1 + e. *)
    Lemma span_peak_sound sizes row X a x' : map_all (row_peak N) (driving_rows P K) = Some sizes ->
      (length row <= n)%nat ->
      span_peak N (driving_rows P K) sizes row X = Some a -> in_span n X w x' -> Rabs (dot row x') <= a * (1 + e).
    Proof.
      unfold span_peak; intros Sizes Short Peak (y & Combination & Near).
      destruct (map_all _ (span_terms X)) eqn:Each; [injection Peak as <-|discriminate].
      rewrite (linear_sum _ y (fun i => x' i - y i) x' (dot_linear row)) by (intro; ring).
      rewrite value_add, Rmult_plus_distr_r, value_inner.
      eapply Rle_trans; [apply Rabs_triang|apply Rplus_le_compat; [exact (combination_peak _ _ _ _ Each Combination)|]].
      assert (Scaled : forall own v s, (forall i, (i < length own)%nat -> Rabs (v i) <= s i * (1 + e)) ->
                terms own v <= dot (map abs own) s * (1 + e)).
      { intros own v s Within; eapply Rle_trans; [exact (terms_le _ _ _ Within)|].
        rewrite (dot_linear _ (1 + e) 0 s zeros) by (intro; ring); lra. }
      eapply Rle_trans; [apply dot_terms|apply Scaled]; intros i Index.
      eapply Rle_trans; [apply Near; lia|].
      unfold vector_of at 1; rewrite nth_error_map; destruct (nth_error (span_error X) i) eqn:Row; cbn [option_map].
      - rewrite (nth_error_nth _ _ _ Row), value_inner; apply Scaled; intros j _.
        unfold w; rewrite <- times_driving by exact Connects; now apply row_peaks_sound.
      - rewrite nth_overflow by now apply nth_error_None.
        cbn [terms]; lra.
    Qed.
  End Instant.

  Variable spans_for : nat -> box -> option (list span).
  Hypothesis Spans : forall count b all, spans_for count b = Some all -> spans_hold P partway b all.

  (** A bound on each of (C x, u) at all times, in the limit. The inputs are held, so theirs are those at the samples. A
      piece has at most 32 spans, and all have about 256. *)
  Definition peaks_between_samples (proof : loop_proof) : option (list number) :=
    let count := Z.to_nat (Z.max 1 (Z.min 32 (256 / Z.of_nat (length (proof_pieces proof))))) in
    do each <- map_all (fun own => do all <- spans_for count (piece_box own); piece_peaks own all) (proof_pieces proof);
    Some (tabulate (sensors + actuators P) (fun j =>
      max (nth j (proved_peaks proof) zero) (greatest (column_of each j)))).

  (** They hold. *)
  Theorem peaks_between_samples_sound b proof is_constant p peaks : peaks_between_samples proof = Some peaks ->
    proof_holds P K b proof -> has_models P move proof -> is_constant || is_whole proof = true ->
      stays_in b is_constant p ->
    has_peaks_between P move partway K p peaks.
  Proof.
    unfold peaks_between_samples;
      intros Found Holds Models Reason Stays x c u xi between Loop Small Partway j bound margin Peak Margin.
    destruct map_all as [each|] eqn:Each; [injection Found as <-|discriminate].
    destruct (one_piece _ _ _ _ _ _ Holds Reason Stays) as (own & Listed & Within).
    pose proof (pieces_hold _ _ _ _ Holds _ Listed) as Piece; pose proof (proof_connects _ _ _ _ Holds) as Connects.
    apply tabulate_entry in Peak as [Index Bound%(f_equal value)]; rewrite value_max, <- vector_of_nth in Bound.
    destruct (excess_vanishes _ _ _ _ _ _ _ Piece (Models _ Listed) Within _ _ _ _ Loop Small)
      as (e & Excess & Vanishes).
    destruct (Vanishes bound margin Margin) as (since & Settled); exists since; intros t Late%Settled.
    destruct (Excess t) as [Sign Norm]; destruct (Loop t) as (_ & Input & _).
    enough (exists a, Rabs (signals P (between t) (u t) j) <= a * (1 + e t) /\ a <= bound) as (a & Signal & Below).
    { apply (Rmult_le_compat_r (1 + e t)) in Below; lra. }
    rewrite <- Bound; unfold signals, stack; fold sensors; destruct (j <? sensors)%nat eqn:Output.
    - destruct (map_all_in _ _ _ _ Each Listed) as (outputs & Outputs & InEach).
      destruct spans_for as [all|] eqn:Spanned; [|discriminate]; unfold piece_peaks in Outputs.
      destruct (map_all _ (driving_rows P K)) eqn:Sizes; [|discriminate].
      apply table_entries in Outputs as [Count Outputs]; apply Nat.ltb_lt in Output.
      destruct (entry_at outputs j ltac:(lia)) as (top & Entry & _); pose proof (Outputs _ _ Entry) as Top;
        cbn [Nat.add] in Top.
      destruct (map_all _ all) as [tops|] eqn:Tops; [injection Top as <-|discriminate].
      destruct (Spans _ _ _ Spanned _ _ _ _ _ (Within t) (Partway t)) as (X & InAll & InSpan); rewrite Input in InSpan.
      destruct (map_all_in _ _ _ _ Tops InAll) as (a & Own & InTops); exists a; split.
      + refine (span_peak_sound _ _ _ _ _ _ Connects _ Sign Norm (Small t) _ _ _ _ _ Sizes _ Own InSpan);
          [apply Piece|].
        apply narrow_row, (connects_spec _ _ Connects).
      + apply Rmax_Rle; right; eapply Rle_trans; [exact (proj2 (greatest_spec _) _ InTops)|].
        apply greatest_spec; rewrite <- (nth_error_nth _ _ zero Entry);
          exact (in_map (fun row => nth j row zero) _ _ InEach).
    - exists (vector_of (proved_peaks proof) j); split; [|apply Rmax_l].
      pose proof (peaks_hold _ _ _ _ _ Piece _ _ _ _ j ltac:(now rewrite (has_all_peaks _ _ _ _ Holds)) (Small t) Sign
        Norm) as AtSample.
      unfold signals, stack in AtSample; fold sensors in AtSample; now rewrite Output, Input in *.
  Qed.
End Between.
