(** The move during which a fault sets in. The plant follows M up to an instant s, and N from then on. It differs from
    the response of N over the whole period by ∫_0^s exp(A (T - t)) (M - N) (x, v) dt, which is bounded here. *)

From Svo Require Export Signals.

(** exp(A t) = I + ∫_0^t exp(A s) ds · A *)
Lemma transition_peak n q N t i j : (i < n)%nat -> (j < n)%nat -> 0 <= t ->
  Rabs (transition n q N t i j) <= identity_matrix i j + sum_to n (fun k => transition_area n q N t i k * Rabs (N k j)).
Proof.
  intros Row Column Sign.
  set (G := fun s => sum_to n (fun k => transition_area n q N s i k * Rabs (N k j))).
  assert (Change : Rabs (transition n q N t i j - transition n q N 0 i j) <= G t - G 0).
  { apply (mean_value (fun s => transition n q N s i j) G
                      (fun s => sum_to n (fun k => Rabs (transition n q N s i k) * Rabs (N k j))) []).
    - apply exp_continuous; lia.
    - intro s.
      apply (derivative_sum n (fun k s => transition_area n q N s i k * Rabs (N k j))); intros k _.
      apply derivative_scale_right, area_derivative; lia.
    - exact Sign.
    - intros s _ _.
      eapply slope_via; [|reflexivity|apply kernel_size].
      apply slope_derivative, (transition_derivative n q N i j); lia. }
  assert (Start : G 0 = 0).
  { apply sum_zero; intros k _.
    unfold transition_area; rewrite area_start; ring. }
  rewrite Start, transition_start in Change by exact Row.
  revert Change; unfold G, identity_matrix; rewrite !abs_le_iff.
  destruct (i =? j)%nat; lra.
Qed.

(** Up to the time [longest], these bound ∫ |exp(A t)|, |exp(A t)|, and the integral over any time h. *)
Definition bounds_flow (n q : nat) (N : real_matrix) (longest h : R) (whole peak brief : real_matrix) : Prop :=
  forall i k, (i < n)%nat -> (k < n)%nat ->
    transition_area n q N longest i k <= whole i k /\
    (forall t, 0 <= t <= longest -> Rabs (transition n q N t i k) <= peak i k) /\
    forall a b, 0 <= a <= b -> b <= longest -> b - a <= h ->
      transition_area n q N b i k - transition_area n q N a i k <= brief i k.

(** A function whose slope is within |exp(A (H - t))| times a steady load, and another in each span,
    changes by this much. *)
Lemma growth_in_spans n q N longest h whole peak brief f corners s H count i (steady : vector) (load : nat -> vector) :
  bounds_flow n q N longest h whole peak brief -> (i < n)%nat -> continuity f ->
  0 <= h -> 0 <= s <= H -> H <= longest -> s <= INR count * h ->
  (forall k, (k < n)%nat -> 0 <= steady k /\ forall j, 0 <= load j k) ->
  (forall j t, (j < count)%nat -> INR j * h < t < INR (S j) * h -> 0 < t < s -> ~ In t corners ->
     slope_within f t (sum_to n (fun k => Rabs (transition n q N (H - t) i k) * (steady k + load j k)))) ->
  Rabs (f s - f 0) <= sum_to n (fun k => whole i k * steady k + brief i k * sum_to count (fun j => load j k)).
Proof.
  intros Bounds Row Continuous Sign Order Horizon Covered Loads Slope.
  (* Cut the time from 0 to s at the ends of the spans. *)
  set (at_end := fun j => Rmin s (INR j * h)).
  set (area := fun j k => - transition_area n q N (H - at_end j) i k).
  assert (First : at_end 0%nat = 0) by (unfold at_end; simpl; rewrite Rmin_right; lra).
  assert (Last : at_end count = s) by now apply Rmin_left.
  assert (Ends : forall j, 0 <= at_end j <= at_end (S j) /\ at_end (S j) <= s /\ at_end (S j) - at_end j <= h).
  { intro j.
    pose proof (Rmult_le_pos _ _ (pos_INR j) Sign) as Begins.
    unfold at_end, Rmin; rewrite S_INR.
    repeat destruct Rle_dec; lra. }
  rewrite <- Last, <- First, <- (sum_telescope count (fun j => f (at_end j))).
  apply Rle_trans with (sum_to count (fun j => sum_to n (fun k => (area (S j) k - area j k) * (steady k + load j k)))).
  - (* The mean-value inequality, in each span. *)
    apply sum_abs_le; intros j Span.
    specialize (Ends j).
    rewrite (sum_ext n _ _ (fun k _ => Rmult_minus_distr_r _ _ _)), sum_minus.
    pose proof (fun t => area_backwards n q N H i (fun k => steady k + load j k) t Row) as Primitive.
    apply (mean_value f _ _ corners Continuous Primitive); [apply Ends|].
    intros t Range Regular.
    apply Slope; [exact Span| |lra|exact Regular].
    revert Range; unfold at_end, Rmin.
    repeat destruct Rle_dec; lra.
  - rewrite sum_swap; apply sum_le; intros k State.
    destruct (Bounds i k Row State) as (Whole & _ & Brief).
    destruct (Loads k State) as [Steady Load].
    rewrite (sum_ext count _ _ (fun j _ => Rmult_plus_distr_l _ _ _)), sum_add, sum_scale_right, <- sum_scale.
    rewrite (sum_telescope count (fun j => area j k)).
    apply Rplus_le_compat.
    + (* Under the steady load, the spans' areas add up to at most the whole. *)
      apply Rmult_le_compat_r; [exact Steady|].
      unfold area, transition_area in *; rewrite First, Last.
      pose proof (area_nonneg (n + q) (padded n N) i k (H - s) ltac:(lia) ltac:(lra)) as Least.
      pose proof (area_grows (n + q) (padded n N) i k (H - 0) longest ltac:(lia) ltac:(lra)) as Most.
      lra.
    + (* Each other load acts for at most the time h. *)
      apply sum_le; intros j _.
      apply Rmult_le_compat_r; [apply Load|].
      specialize (Ends j).
      specialize (Brief (H - at_end (S j)) (H - at_end j) ltac:(lra) ltac:(lra) ltac:(lra)).
      unfold area; lra.
Qed.

Section Onset.
  Variables (W : drive) (T longest : R) (u : vector) (D : R -> vector).
  Notation n := (state_count W).
  Notation m := (input_count W).
  Notation c := (push_count W).
  Notation q := (signal_count W).
  Notation rate := (input_rate W).
  Notation h := (T / INR rate).
  Notation V := (signals W T u D).

  (** Row k of K times the half-widths and 1, and times the magnitudes of the j-th input. *)
  Definition steady_load (K : real_matrix) (k : nat) : R :=
    sum_to c (fun l => K k (n + (m + l))%nat * push_radius W l) + K k (n + (m + (c + 0)))%nat.
  Definition input_load (K : real_matrix) (j k : nat) : R :=
    sum_to m (fun a => K k (n + a)%nat * Rabs (u (j * m + a)%nat)).

  (** A bound on ∫ |exp(A ·)| K (0, |v|). Each input of a sample acts for one span. *)
  Definition forced_size (whole brief K : real_matrix) (i : nat) : R :=
    sum_to n (fun k => whole i k * steady_load K k + brief i k * sum_to rate (fun j => input_load K j k)).

  Hypothesis Period : 0 < T <= longest.
  Hypothesis Rate : (0 < rate)%nat.
  Hypothesis Disturbance : is_disturbance W D.

  (** The largest rate of each signal in span j. *)
  Definition signal_rates (j : nat) : vector :=
    appended m (fun a => Rabs (u (j * m + a)%nat)) (appended c (push_radius W) (fun _ => 1)).

  (** No signal changes faster in that span. *)
  Lemma signal_changes j l : (j < rate)%nat -> (l < q)%nat ->
    changes_within (fun t => V t l) (INR j * h) (INR (S j) * h) (signal_rates j l).
  Proof.
    unfold signal_count, signal_rates; intros Span Range.
    destruct (Nat.ltb_spec l m) as [Input|Later].
    - (* An input. *)
      rewrite appended_first by exact Input.
      apply grows_changes, signals_input; easy.
    - replace l with (m + (l - m))%nat by lia.
      rewrite appended_second; intros s t _ Order _.
      destruct (Nat.ltb_spec (l - m) c) as [Push|Last].
      + (* A disturbance. *)
        rewrite appended_first by exact Push.
        now apply push_changes.
      + (* The time, which carries the offset. *)
        replace (l - m)%nat with (c + 0)%nat by lia.
        rewrite appended_second, !signals_time.
        apply abs_le_iff; lra.
  Qed.

  (** No half-width is negative, as there is a disturbance. *)
  Lemma radius_nonneg l : (l < c)%nat -> 0 <= push_radius W l.
  Proof.
    intro Place.
    pose proof (bound_nonneg _ _ (push_changes W T u D Disturbance l 0 1 Place Rle_0_1)) as Sign.
    lra.
  Qed.

  (** Up to s the state is driven by M. Then its defect from N and P grows by at most this. *)
  Lemma defect_growth (M N P K whole peak brief : real_matrix) x corners Primitive s H (extra : vector) i :
    bounds_flow n q N longest h whole peak brief -> (i < n)%nat -> (forall k, continuity (fun t => x t k)) ->
    (forall l, (l < q)%nat ->
       accumulates (fun t => matrix_product n (transition n q N (H - t)) P i (n + l)%nat)
                   (fun t => V t l) (Primitive l)) ->
    0 <= s <= H -> H <= T -> (forall t, 0 < t < s -> ~ In t corners -> driven n q M V x t) ->
    (forall k l, (k < n)%nat -> (l < q)%nat -> Rabs (M k (n + l)%nat - P k (n + l)%nat) <= K k (n + l)%nat) ->
    (forall k t, (k < n)%nat -> 0 <= t <= s -> Rabs (sum_to n (fun j => (M k j - N k j) * x t j)) <= extra k) ->
    Rabs (defect n q N H x Primitive i s - defect n q N H x Primitive i 0)
    <= sum_to n (fun k => whole i k * extra k) + forced_size whole brief K i.
  Proof.
    intros Bounds Row Continuous Primitives Order Horizon Driven Gap Extra.
    pose proof (span_positive W T (proj1 Period) Rate) as Positive.
    assert (Gains : forall k l, (k < n)%nat -> (l < m + (c + 1))%nat -> 0 <= K k (n + l)%nat).
    { intros k l State Place; apply (bound_nonneg _ _ (Gap k l State Place)). }
    assert (Parts : forall j k,
              sum_to q (fun l => K k (n + l)%nat * signal_rates j l) = input_load K j k + steady_load K k).
    { intros j k; unfold signal_count, signal_rates, input_load, steady_load.
      rewrite !sum_split; cbn [sum_to]; rewrite !appended_second.
      repeat (f_equal; [apply sum_ext; intros; now rewrite ?appended_second, appended_first|]).
      ring. }
    set (steady := fun k => extra k + steady_load K k).
    eapply Rle_trans;
      [apply (growth_in_spans _ _ _ _ _ _ _ _ _ corners s H rate i steady (input_load K) Bounds Row)|]; subst steady.
    - apply (defect_continuous n q N H V x P _ i Row Continuous Primitives).
    - lra.
    - exact Order.
    - lra.
    - rewrite spans_fill by exact Rate; lra.
    - (* No load is negative. *)
      intros k State; split; [repeat apply Rplus_le_le_0_compat|intro j].
      + apply (bound_nonneg _ _ (Extra k 0 State ltac:(lra))).
      + apply sum_nonneg; intros l Place.
        apply Rmult_le_pos; [apply Gains; lia|now apply radius_nonneg].
      + apply Gains; lia.
      + apply sum_nonneg; intros a Place.
        apply Rmult_le_pos; [apply Gains; lia|apply Rabs_pos].
    - (* The defect is a differentiable part, plus multiples of the signals. *)
      intros j t Span Inside Range Regular; cbv beta.
      set (e := transition n q N (H - t) i).
      eapply slope_via; [apply slope_plus| |].
      + apply slope_derivative.
        apply (defect_derivative n q N H V x P _ i Row Continuous Primitives M t (Driven t Range Regular)).
      + apply (slope_sum q (fun l r => sum_to n (fun k => e k * (M k (n + l)%nat - P k (n + l)%nat)) * V r l)).
        intros l Place.
        apply (slope_multiple _ _ _ _ _ t (signal_changes j l Span Place)); lra.
      + intro r; unfold e; cbv beta; ring.
      + apply Rle_trans with
          (sum_to n (fun k => Rabs (e k) * extra k)
           + sum_to q (fun l => sum_to n (fun k => Rabs (e k) * K k (n + l)%nat) * signal_rates j l)).
        * apply Rplus_le_compat.
          -- apply sum_abs_le; intros k State.
             apply abs_mult_le; [apply Rle_refl|].
             apply Extra; [exact State|lra].
          -- apply sum_le; intros l Place.
             apply Rmult_le_compat_r.
             ++ pose proof (signal_changes j l Span Place (INR j * h) t ltac:(lra) ltac:(lra) ltac:(lra)) as Change.
                apply bound_nonneg in Change; nra.
             ++ apply sum_abs_le; intros k State.
                apply abs_mult_le; [apply Rle_refl|now apply Gap].
        * rewrite (sum_assoc n q _ (fun k l => K k (n + l)%nat)), <- sum_add.
          apply Req_le, sum_ext; intros k _.
          rewrite Parts; ring.
    - unfold forced_size; rewrite <- sum_add.
      apply Req_le, sum_ext; intros k _; ring.
  Qed.

  Variables (M N size jump whole peak brief whole' peak' brief' : real_matrix) (x0 : vector).
  Hypothesis Before : bounds_flow n q M longest h whole peak brief.
  Hypothesis After : bounds_flow n q N longest h whole' peak' brief'.
  Hypothesis Size : forall k j, (k < n)%nat -> (j < n + q)%nat -> Rabs (M k j) <= size k j.
  Hypothesis Jump : forall k j, (k < n)%nat -> (j < n + q)%nat -> Rabs (M k j - N k j) <= jump k j.

  (** A bound on the state until the fault sets in, by variation of constants. *)
  Definition state_size (i : nat) : R := sum_to n (fun k => peak i k * Rabs (x0 k)) + forced_size whole brief size i.

  (** It holds: the state is its free response, plus the defect from a plant that no signal drives. *)
  Lemma state_within x corners s i : (forall k, continuity (fun t => x t k)) ->
    (forall k, (k < n)%nat -> x 0 k = x0 k) -> 0 <= s <= T ->
    (forall t, 0 < t < s -> ~ In t corners -> driven n q M V x t) -> (i < n)%nat ->
    Rabs (x s i) <= state_size i.
  Proof.
    intros Continuous Start Range Driven Row.
    assert (Free : Rabs (sum_to n (fun k => transition n q M (s - 0) i k * x 0 k))
                   <= sum_to n (fun k => peak i k * Rabs (x0 k))).
    { apply sum_abs_le; intros k State.
      apply abs_mult_le.
      - apply (Before i k Row State); lra.
      - rewrite Start by exact State; lra. }
    eapply abs_le_via; [eapply (abs_plus_le _ _ _ _ Free)| |].
    - apply (defect_growth M M (fun _ _ => 0) size _ _ _ x corners (fun _ _ => 0) s s (fun _ => 0) i
                           Before Row Continuous); try (assumption || lra).
      + intros l _; split; [continuous|]; intro t.
        eapply derivative_via; [apply (derivative_constant 0)| |reflexivity].
        intro r; unfold matrix_product.
        rewrite sum_zero; intros; ring.
      + intros k l State Place.
        rewrite Rminus_0_r; apply Size; lia.
      + intros k t _ _.
        rewrite sum_zero by (intros; ring).
        rewrite Rabs_R0; lra.
    - unfold defect.
      rewrite (Rminus_diag_eq s s), sum_transition_start by easy; ring.
    - unfold state_size; rewrite sum_scale_right; lra.
  Qed.

  (** So the switch moves the state away from N's response by at most this. *)
  Theorem onset_gap instant x1 i : flows n q (fun t => if Rlt_dec t instant then M else N) V 0 T x0 x1 -> (i < n)%nat ->
    Rabs (x1 i - response n q N T x0 V i)
    <= sum_to n (fun k => whole' i k * sum_to n (fun j => jump k j * state_size j)) + forced_size whole' brief' jump i.
  Proof.
    intros (x & corners & Continuous & Start & End & Driven) Row.
    (* s is the onset, moved into the period if it lies outside. *)
    assert (exists s, 0 <= s <= T /\ (forall t, 0 < t < s -> t < instant) /\ forall t, s < t < T -> instant <= t)
      as (s & Range & Early & Late).
    { destruct (Rle_dec instant 0) as [Past|Ahead]; [|destruct (Rle_dec T instant) as [Beyond|Inside]].
      - exists 0; repeat split; intros; lra.
      - exists T; repeat split; intros; lra.
      - exists instant; repeat split; intros; lra. }
    assert (First : forall t, 0 < t < s -> ~ In t corners -> driven n q M V x t).
    { intros t Inside Regular.
      specialize (Driven t ltac:(lra) Regular).
      specialize (Early t Inside).
      now destruct Rlt_dec. }
    assert (Second : forall t, s < t < T -> ~ In t corners -> driven n q N V x t).
    { intros t Inside Regular.
      specialize (Driven t ltac:(lra) Regular).
      specialize (Late t Inside).
      destruct Rlt_dec; [lra|exact Driven]. }
    pose proof (signals_are_continuous W T u D Disturbance) as Signals.
    (* The gap is the change of N's defect, which stays as it is from s on. *)
    rewrite <- End, <- (own_defect_change n q N T V x i Row x0 Start) by exact Row.
    rewrite (own_defect_steady n q N T V x i Row Continuous Signals corners s T (proj2 Range) Second).
    apply (defect_growth M N N jump _ _ _ x corners _ s T _ i After Row Continuous); try (assumption || lra).
    - intros l _; now apply forced_accumulates.
    - intros k l State Place; apply Jump; lia.
    - intros k t State Inside.
      apply sum_abs_le; intros j Column.
      apply abs_mult_le; [apply Jump; lia|].
      apply (state_within x corners); try (assumption || lra).
      intros r Earlier; apply First; lra.
  Qed.
End Onset.
