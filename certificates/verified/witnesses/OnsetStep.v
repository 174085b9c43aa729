(** A witness's move during which its fault sets in. It is cut wherever the parameters, an input or the disturbance
    change. *)

From Svo Require Export Stepping.

Section OnsetStep.
  Variables (W : drive) (P : plant) (unit : positive) (slices : nat).
  Notation n := (state_count W).
  Notation m := (input_count W).
  Notation c := (push_count W).
  Notation q := (signal_count W).
  Notation rate := (input_rate W).

  (** The drive of one span, over which everything is held. *)
  Definition one_span : drive :=
    {| state_count := n; input_count := m; input_rate := 1; push_bounds := push_bounds W; is_free := false |}.

  (** X takes balls along the exponential of the plant at p, for the time h. *)
  Definition steps_for (X : taylor) (p : list number) (h : R) : Prop :=
    forall B u d B' x, next_ball one_span unit 1 X B u d = Some B' -> in_ball unit n B x ->
      in_ball unit n B' (held_move n q (plant_matrix W P (vector_of p)) h x
                           (appended m (vector_of u) (appended c (vector_of d) (fun _ => 1)))).

  (** The sampled plant of one span does. *)
  Lemma span_steps p h X : sampled_point one_span P unit 1 p h = Some X -> steps_for X p h.
  Proof.
    intros (Period & _ & _ & Response)%next_ball_response B u d B' x Next Inside i Row.
    set (v := appended m _ _); set (V := fun t l => v l * t); set (N := plant_matrix W P (vector_of p)).
    assert (Continuous : forall l, continuity (fun t => V t l)) by (intro; unfold V; continuous).
    assert (Flows : flows n q (fun _ => N) V 0 h x (held_move n q N (h - 0) x v)).
    { apply flows_held; [reflexivity|intros l _ t _; unfold V; ring]. }
    rewrite Rminus_0_r in Flows; rewrite (flows_response _ _ _ _ _ _ _ i Continuous (Rlt_le _ _ Period) Flows Row).
    apply (Response _ _ _ _ _ V Next Inside); [|exact Row].
    change (push_count one_span) with c; cbn [one_span input_count input_rate]; split; [exact Continuous|..].
    - intros s l ->%Nat.lt_1_r Place; split; [apply Rle_refl|]; intros t _; unfold V, v; cbn [Nat.mul Nat.add].
      rewrite appended_first by exact Place; ring.
    - intros s l ->%Nat.lt_1_r Place; split; [apply Rle_refl|]; intros t _; unfold V, v; cbn [Nat.mul Nat.add].
      rewrite appended_second, appended_first by exact Place; ring.
    - intro t; unfold V, v; rewrite !appended_second; ring.
  Qed.

  Variables (before after : list number) (T instant : number) (u d : list number).

  (** The parameters, before the instant or from then on. *)
  Definition values_when (is_before : bool) := if is_before then before else after.

  (** The last span's model serves again if the parameters and the length are the same. *)
  Definition span_model (last : option (bool * number * taylor)) (is_before : bool) (h : number) : option taylor :=
    match last with
    | Some (was_before, lasted, X) =>
        if Bool.eqb was_before is_before && eqb lasted h then
          Some X else sampled_point one_span P unit 1 (values_when is_before) h
    | None => sampled_point one_span P unit 1 (values_when is_before) h
    end.
  Definition is_kept (last : option (bool * number * taylor)) : Prop :=
    forall was_before (lasted : number) X, last = Some (was_before, lasted, X) ->
      steps_for X (values_when was_before) lasted.

  Lemma span_model_steps last is_before h X : span_model last is_before h = Some X -> is_kept last ->
    steps_for X (values_when is_before) h.
  Proof.
    destruct last as [[[was_before lasted] Y]|]; cbn [span_model]; [destruct (_ && _) eqn:Same|]; auto using span_steps.
    apply andb_prop in Same as [->%eqb_prop <-%eqb_true]; intros [= ->] Kept; now apply Kept.
  Qed.

  (** The end of the k-th of [count] equal parts of the period. *)
  Definition part_end (count k : nat) : number := mul (counted k) (mul T (one_in count)).

  Lemma value_part_end count k : (0 < count)%nat -> value (part_end count k) = INR k * (T / INR count).
  Proof. intro Count; unfold part_end; now rewrite !value_mul, value_counted, value_one_in. Qed.

  (** Goes on from the time [start], which is in the input's span i and the disturbance's slice s. *)
  Fixpoint through_spans (fuel i s : nat) (start : number) (last : option (bool * number * taylor)) (B : ball) :
    option ball :=
    if eqb start T then Some B else
    match fuel with
    | O => None
    | S fuel =>
        let is_before := negb (leb instant start) in
        let held := min (part_end rate (S i)) (part_end slices (S s)) in
        let stop := if is_before then min held instant else held in
        let h := reduced (sub stop start) in
        check (i <? rate)%nat && (s <? slices)%nat && leb start stop;
        do X <- span_model last is_before h;
        do B <- next_ball one_span unit 1 X B (skipn (i * m) u) (skipn (s * c) d);
        through_spans fuel (if leb (part_end rate (S i)) stop then S i else i) (if leb (part_end slices (S s)) stop then
          S s else s)
          stop (Some (is_before, h, X)) B
    end.

  (** The ball at the end of a period T in which the parameters change from [before] to [after] at the [instant]. *)
  Definition onset_ball (B : ball) : option ball :=
    check negb (leb T zero) && fits_drive W P (length before);
    through_spans (S (rate + slices)) 0 0 zero None B.

  Notation V := (signals W T (vector_of u) (held_disturbance W T slices (vector_of d))).
  Notation N := (fun t => if Rlt_dec t instant then plant_matrix W P (vector_of before)
    else plant_matrix W P (vector_of after)).
  Hypothesis Pushes : held_pushes W slices (vector_of d).

  (** Each span carries the flow on. *)
  Lemma through_spans_sound x0 B' fuel : 0 < T -> (0 < rate)%nat -> forall i s start last B x,
    through_spans fuel i s start last B = Some B' -> is_kept last -> in_ball unit n B x -> flows n q N V 0 start x0 x ->
    0 <= start -> part_end rate i <= start -> part_end slices s <= start ->
    exists x', flows n q N V 0 T x0 x' /\ in_ball unit n B' x'.
  Proof.
    intros Period Rate; pose proof (proj1 Pushes) as Slices.
    induction fuel as [|fuel IH]; intros i s start last B x Result Kept Inside Flows Sign InSpan InSlice;
      cbn [through_spans] in Result.
    all: destruct (eqb start T) eqn:Done; try discriminate.
    1, 2: injection Result as <-; apply eqb_true in Done; rewrite Done in Flows; now exists x.
    set (is_before := negb _) in Result; set (stop := if is_before then _ else _) in Result.
    assert (Stops : stop <= part_end rate (S i) /\ stop <= part_end slices (S s) /\
                    if is_before then stop <= instant else instant <= start).
    { unfold stop, is_before; generalize (leb_spec instant start); destruct (leb instant start); cbn [negb].
      all: rewrite !value_min; unfold Rmin; repeat destruct Rle_dec; lra. }
    clearbody stop is_before; destruct Stops as (EndsSpan & EndsSlice & Side).
    destruct (_ && _) eqn:Checks in Result; [|discriminate].
    apply andb_prop in Checks as [[Span%Nat.ltb_lt Slice%Nat.ltb_lt]%andb_prop Order%leb_true].
    destruct span_model as [X|] eqn:Model; [apply span_model_steps in Model; [|exact Kept]|discriminate].
    destruct next_ball as [next|] eqn:Next; [|discriminate].
    refine (IH _ _ _ _ _ _ Result _ (Model _ _ _ _ _ Next Inside) _ _ _ _).
    - now intros ? ? ? [= <- <- <-].
    - rewrite value_reduced, value_sub; apply (flows_then _ _ _ _ _ start _ _ x); [lra|exact Flows|]; apply flows_held.
      + intros t Range; destruct is_before, Rlt_dec; (reflexivity || lra).
      + assert (Block : forall k (v : list number), vector_of (skipn k v) = fun l => vector_of v (k + l)%nat).
        { intros k v; extensionality l; now rewrite !vector_of_nth, nth_skipn. }
        rewrite !Block; rewrite value_part_end in * by assumption; now apply all_held.
    - lra.
    - destruct (leb (part_end rate (S i)) stop) eqn:Reached; [now apply leb_true|lra].
    - destruct (leb (part_end slices (S s)) stop) eqn:Reached; [now apply leb_true|lra].
  Qed.

  (** From any state in the ball, some motion that switches at the instant leads into the next ball. *)
  Theorem onset_ball_sound B B' x : onset_ball B = Some B' -> in_ball unit n B x ->
    exists x', motion W (switching (dynamics_at P (vector_of before)) instant (dynamics_at P (vector_of after))) T x
      (vector_of u) x'
               /\ in_ball unit n B' x'.
  Proof.
    unfold onset_ball; destruct (_ && _) eqn:Checks; [intros Result Inside|discriminate].
    apply andb_prop in Checks as [Period%negb_true_iff%leb_false Fits]; rewrite value_zero in Period.
    pose proof (fits_rate _ _ _ Fits) as Rate.
    destruct (through_spans_sound x B' _ Period Rate _ _ _ _ _ x Result) as (x' & Flows & Ends); try easy.
    2-4: rewrite ?value_part_end, value_zero by (exact Rate || apply Pushes); simpl; lra.
    - rewrite value_zero; apply flows_none.
    - eexists; split; [|apply in_ball_leading, Ends].
      refine (flows_motion W T _ _ x _ Period Rate _ _ _ (held_is_disturbance W T slices _ Period Pushes) Flows).
      intro t; unfold switching; destruct Rlt_dec; apply (plant_represented W P _ _ Fits).
  Qed.
End OnsetStep.
