(** A round of looking back. A cell is a box of parameters with a box of states at each step. The plant is made linear over
    those, and facts about the trajectories that fit the whole log then narrow them. *)

From Svo Require Export Linearised.

(** * Lists with an entry for each step, the newest first *)

Fixpoint along {A} (P : A -> nat -> Prop) (l : list A) : Prop :=
  match l with [] => True | a :: older => P a (length older) /\ along P older end.

Lemma along_nth {A} (P : A -> nat -> Prop) l : forall i a, along P l -> nth_error l i = Some a -> P a (length l - S i)%nat.
Proof.
  induction l as [|newest older IH]; intros [|i] a Along Nth; try easy; destruct Along as [Newest Older].
  - injection Nth as <-; simpl; now rewrite Nat.sub_0_r.
  - exact (IH _ _ Older Nth).
Qed.

Fixpoint changed_at {A} (i : nat) (f : A -> A) (l : list A) : list A :=
  match l, i with [], _ => [] | a :: l, O => f a :: l | a :: l, S i => a :: changed_at i f l end.

Lemma changed_at_length {A} (f : A -> A) l : forall i, length (changed_at i f l) = length l.
Proof. induction l; intros [|i]; simpl; auto. Qed.

Lemma along_changed_at {A} (P : A -> nat -> Prop) f k l : (forall a, P a k -> P (f a) k) ->
  forall i, length l = S (i + k) -> along P l -> along P (changed_at i f l).
Proof.
  intro Keeps; induction l as [|a l IH]; intros [|i] Length Along; try easy; destruct Along as [Newest Older]; injection Length as Length.
  - split; [rewrite Length in *; auto|exact Older].
  - split; [now rewrite changed_at_length|now apply IH].
Qed.

(** * The rules for later steps *)

Fixpoint moves_in (p : proof) : nat :=
  match p with ByCombine _ rest => moves_in rest | ByCarry _ rest | ByMove rest => S (moves_in rest) | _ => O end.

(** Follows rules of which none ends a proof. Returns the frames at which they stop, and (c', b) with c·x <= c'·x' + b. *)
Fixpoint rewritten (fs : list frame) (c : list number) (p : proof) : option (list frame * list number * number) :=
  let continued older step rest := do (c, b) <- step; do (fs, c, v) <- rewritten older c rest; Some (fs, c, add v b) in
  match fs, p with
  | _, ByCharge => Some (fs, c, zero)
  | f :: _, ByCombine ms rest => continued fs (combined f c ms) rest
  | f :: (before :: _) as older, ByCarry normal rest => continued older (do b <- carry f before c normal; Some (normal, b)) rest
  | f :: (_ :: _) as older, ByMove rest => continued older (move f c) rest
  | _, _ => None
  end.

Theorem rewritten_sound log x k p : forall fs c fs' c' b, valid log x fs (moves_in p + k) -> rewritten fs c p = Some (fs', c', b) ->
  valid log x fs' k /\ dot c (x (moves_in p + k)%nat) <= dot c' (x k) + b.
Proof.
  induction p as [|ms rest IH|normal rest IH|rest IH| | | | |]; intros [|f fs] c fs' c' b Valid Result; try easy;
    try (now destruct fs); cbn [moves_in Nat.add] in *.
  - assert (Same : Some (f :: fs, c, zero) = Some (fs', c', b)) by now destruct fs.
    injection Same as <- <- <-; split; [exact Valid|reals; lra].
  - assert (Steps : (do (c, b) <- combined f c ms; do (fs, c, v) <- rewritten (f :: fs) c rest; Some (fs, c, add v b)) = Some (fs', c', b))
      by now destruct fs.
    clear Result; destruct combined as [[goal own]|] eqn:Combined; [|easy].
    destruct rewritten as [[[? ?] ?]|] eqn:Rest; [|easy]; injection Steps as <- <- <-.
    apply (combine_sound _ _ _ (valid_head _ _ _ _ _ Valid)) in Combined.
    destruct (IH _ _ _ _ _ Valid Rest); split; [easy|reals; lra].
  - inversion Valid as [|? ? ? ? ? _ Leads _ _ Before]; subst; [easy|]; cbn [rewritten] in Result.
    destruct carry eqn:Carried; [|easy].
    destruct rewritten as [[[? ?] ?]|] eqn:Rest; [|easy]; injection Result as <- <- <-.
    apply (carry_sound _ _ _ _ _ _ _ (valid_head _ _ _ _ _ Before) Leads) in Carried.
    destruct (IH _ _ _ _ _ Before Rest); split; [easy|reals; lra].
  - inversion Valid as [|? ? ? ? ? _ Leads _ _ Before]; subst; [easy|]; cbn [rewritten] in Result.
    destruct (move f c) as [[goal own]|] eqn:Moved; [|easy].
    destruct rewritten as [[[? ?] ?]|] eqn:Rest; [|easy]; injection Result as <- <- <-.
    apply (move_sound _ _ _ _ _ _ Leads) in Moved.
    destruct (IH _ _ _ _ _ Before Rest); split; [easy|reals; lra].
Qed.

Lemma valid_skipn log x k j : forall fs f older, valid log x fs (j + k) -> skipn j fs = f :: older -> valid log x (f :: older) k.
Proof.
  induction j as [|j IH]; intros fs f older Valid Skipped; [now rewrite <- Skipped|].
  inversion Valid as [|? ? ? ? ? _ _ _ _ Before]; subst.
  - now destruct j.
  - exact (IH _ _ _ Before Skipped).
Qed.

(** * Facts *)

(** That side of the box of (x, θ) is at most [at_most] at that step. With no side, 0 is. *)
Record hindsight_fact := { at_step : nat; of_side : option (nat * bool); at_most : number; ahead : proof; behind : proof }.

Definition normal_of (fact : hindsight_fact) := match of_side fact with Some (i, upper) => side_normal i upper | None => [] end.

(** The rules [ahead] turn the goal 0 into one at the fact's step. That is never negative, so it may be added to the fact's own.
    The newest frame is of step [final]. *)
Definition confirms (fs : list frame) (final : nat) (fact : hindsight_fact) : bool :=
  let newest := (moves_in (ahead fact) + at_step fact)%nat in
  match skipn (final - newest) fs with
  | [] => false
  | f :: older =>
      match (do (fs, later, b) <- rewritten (f :: older) [] (ahead fact);
             do v <- bound fs (axpy later one (normal_of fact)) (behind fact); Some (add v b)) with
      | Some v => (newest <=? final)%nat && leb v (at_most fact)
      | None => false
      end
  end.

Theorem confirms_sound log x fs final fact : valid log x fs final -> confirms fs final fact = true ->
  (at_step fact <= final)%nat /\ dot (normal_of fact) (x (at_step fact)) <= at_most fact.
Proof.
  unfold confirms; intros Valid Confirms.
  destruct skipn as [|f older] eqn:Skipped; [easy|].
  destruct rewritten as [[[own later] b]|] eqn:Ahead; [|easy].
  destruct bound as [v|] eqn:Behind; [|easy].
  apply andb_prop in Confirms as [InLog%Nat.leb_le Below].
  apply (valid_skipn log x (moves_in (ahead fact) + at_step fact)) in Skipped; [|now rewrite Nat.sub_add].
  destruct (rewritten_sound _ _ _ _ _ _ _ _ _ Skipped Ahead) as [Own NeverNegative].
  apply (bound_sound _ _ _ _ _ _ _ Own) in Behind.
  split; [lia|]; simpl in NeverNegative; reals; lra.
Qed.

(** * The round *)

(** [its_states] has the newest step first. *)
Record back_cell := { its_values : box; its_states : list box }.

Section Rules.
  Variables (St : statement) (r : region) (n : nat) (start : frame).

  (** A step with its strips, its constraints, the sides of its box, and [further] facts. *)
  Definition round_frame (l : linearisation) (s : sample) (states : box) (back : backward) (u : list number) (further : rows) :=
    let whole := states ++ held_box St r (over l) in
    let context := {| back := back; applied := u; alternatives := []; a_priori := None; origin := None |} in
    check (length states =? n)%nat;
    do H <- joint_strips St r n l s states (centres states);
    Some (assume (blank (sides_of whole) context) (H ++ side_rows 0 whole ++ further)).

  (** The frames of all steps. Each is made linear about the centre of its box. *)
  Fixpoint round_frames (l : linearisation) (log : list sample) (boxes : list box) : option (list frame) :=
    match log, boxes with
    | s :: log, states :: boxes =>
        match log, boxes with
        | before :: _, states_before :: _ =>
            do back <- joint_move St r n l before states_before (centres states_before);
            do f <- round_frame l s states back (input before) [];
            do older <- round_frames l log boxes; Some (f :: older)
        | [], [] => do f <- round_frame l s states (fun _ => None) [] (map (on_states n) (rev (stated start))); Some [f]
        | _, _ => None
        end
    | _, _ => None
    end.

  (** The boxes of the states and the box of θ, with one more fact. *)
  Definition with_fact (final : nat) (boxes : list box * box) (fact : hindsight_fact) : list box * box :=
    let (states, cut) := boxes in
    match of_side fact with
    | None => boxes
    | Some (i, upper) =>
        if (i <? n)%nat then (changed_at (final - at_step fact) (fun b => tightened b i upper (at_most fact)) states, cut)
        else (states, tightened cut (i - n) upper (at_most fact))
    end.

  (** The cell after a round, as a list of none or one. The [log] has the newest sample first. *)
  Definition round (log : list sample) (c : back_cell) (all : list hindsight_fact) : option (list back_cell) :=
    let final := pred (length log) in
    let without_side := filter (fun fact => if of_side fact then false else true) all in
    check (length log =? length (its_states c))%nat;
    do fs <- round_frames (linearise St r (its_values c)) log (its_states c);
    check forallb (confirms fs final) all && forallb (fun fact => negb (leb zero (at_most fact))) without_side;
    match without_side with
    | [] => let (states, cut) := fold_left (with_fact final) all (its_states c, held_box St r (its_values c)) in
            Some [{| its_values := cut_to St r (its_values c) cut; its_states := states |}]
    | _ => Some []
    end.
End Rules.

(** The trajectory is one of the cell's, which has boxes for so many steps. *)
Definition has_states (T : trajectory) (steps : nat) (boxes : list box) :=
  length boxes = steps /\ along (fun b k => within b (state T k)) boxes.
Definition back_owns (T : trajectory) (steps : nat) (c : back_cell) := stays T (its_values c) /\ has_states T steps (its_states c).

Section Soundness.
  Variables (St : statement) (enclosures : list enclosure) (log : list sample) (r : region) (n : nat) (start : frame) (T : trajectory) (last : nat).
  Hypothesis Admissible : admissible St enclosures log r T last.
  Hypothesis NoFault : earlier r = None.
  Hypothesis Start : holds start (state T 0%nat).
  Let z := joint_state St r n T.
  Let is_sample (s : sample) (k : nat) := nth_error log k = Some s.

  Lemma round_frame_sound b s states leading u further f k : round_frame St r n (linearise St r b) s states leading u further = Some f ->
    stays T b -> (k <= last)%nat -> is_sample s k -> within states (state T k) -> satisfies further (z k) ->
    holds f (z k) /\ back (given f) = leading /\ applied (given f) = u.
  Proof.
    unfold round_frame; intros Frame Stays Time Sample InStates Further.
    destruct (Nat.eqb_spec (length states) n) as [Length|]; [|easy].
    destruct joint_strips as [H|] eqn:Strips; [|easy]; injection Frame as <-; split; [|easy].
    assert (InBox : within (states ++ held_box St r b) (z k)).
    { unfold z, joint_state; rewrite <- Length; apply within_app; [exact InStates|].
      now apply (held_box_sound _ _ _ _ _ _ Admissible NoFault). }
    apply assume_holds; [apply blank_holds; [now apply inside_sides_of|now repeat split]|].
    repeat (apply Forall_app; split).
    - now apply (joint_strips_sound _ _ _ _ _ _ _ Admissible NoFault _ Stays _ _ _ _ _ Strips).
    - now apply (side_rows_sound _ _ _ _ InBox).
    - exact Further.
  Qed.

  Lemma round_frames_sound b : stays T b -> forall k samples boxes fs, round_frames St r n start (linearise St r b) samples boxes = Some fs ->
    (k <= last)%nat -> length samples = S k -> along is_sample samples -> has_states T (S k) boxes -> valid log z fs k.
  Proof.
    intro Stays; induction k as [|k IH]; intros [|s samples] [|states boxes] fs Frames Time Count Samples [Length Boxes]; try easy;
      injection Count as Count; injection Length as Length; destruct Samples as [Sample Samples], Boxes as [InStates Boxes];
      rewrite Count in Sample; rewrite Length in InStates; cbn [round_frames] in Frames.
    - destruct samples, boxes; try easy.
      destruct round_frame as [f|] eqn:Frame; [|easy]; injection Frames as <-.
      apply valid_oldest, (round_frame_sound _ _ _ _ _ _ _ _ Frame); auto.
      apply all_on_states, Forall_rev, Start.
    - pose proof (fun older Older => IH samples boxes older Older ltac:(lia) Count Samples (conj Length Boxes)) as Older.
      destruct samples as [|before samples], boxes as [|states_before boxes]; try easy.
      injection Count as Count; injection Length as Length; destruct Samples as [Before _], Boxes as [InBefore _].
      rewrite Count in Before; rewrite Length in InBefore.
      destruct joint_move as [leading|] eqn:Move; [|easy].
      destruct round_frame as [f|] eqn:Frame; [|easy].
      destruct round_frames as [older|]; [|easy]; injection Frames as <-; specialize (Older _ eq_refl).
      destruct (round_frame_sound _ _ _ _ _ _ _ _ Frame Stays Time Sample InStates (Forall_nil _)) as (Holds & Leading & Applied).
      destruct older; [easy|]; apply valid_newer with (s := before); auto.
      rewrite Leading; now apply (joint_move_sound _ _ _ _ _ _ _ Admissible NoFault _ Stays _ _ _ _ _ Move).
  Qed.

  Let are_true (final : nat) (boxes : list box * box) := has_states T (S final) (fst boxes) /\ within (snd boxes) (held St r T).

  Lemma with_fact_sound final boxes fact : (at_step fact <= final)%nat /\ dot (normal_of fact) (z (at_step fact)) <= at_most fact ->
    are_true final boxes -> are_true final (with_fact n final boxes fact).
  Proof.
    unfold with_fact, normal_of, z, joint_state; destruct boxes as [states cut]; intros [InLog Fact] Before.
    destruct (of_side fact) as [[i upper]|]; [|exact Before].
    destruct Before as [[Length States] Cut]; cbn [fst snd] in *; rewrite dot_side_normal in Fact.
    destruct (Nat.ltb_spec i n) as [OfState|OfTheta].
    - rewrite joined_left in Fact by exact OfState.
      split; [split|exact Cut]; cbn [fst]; [now rewrite changed_at_length|].
      apply along_changed_at with (k := at_step fact); [intros; now apply tightened_sound|lia|exact States].
    - rewrite joined_right in Fact by exact OfTheta.
      split; [now split|now apply tightened_sound].
  Qed.

  (** A round neither drops the trajectory's cell, nor narrows it past the trajectory. *)
  Theorem round_sound samples c all cs steps : round St r n start samples c all = Some cs ->
    (steps <= S last)%nat -> along is_sample samples -> back_owns T steps c -> exists d, In d cs /\ back_owns T steps d.
  Proof.
    unfold round; intros Round Time Samples [Stays States].
    destruct Nat.eqb eqn:Count; [apply Nat.eqb_eq in Count; rewrite (proj1 States) in Count|easy].
    destruct steps as [|final]; [now destruct samples|]; rewrite Count in Round; cbn [pred] in Round.
    destruct round_frames as [fs|] eqn:Valid; [apply (round_frames_sound _ Stays final) in Valid; (easy || lia || idtac)|easy].
    destruct (_ && _) eqn:Test; [apply andb_prop in Test as [Confirmed Negative]|easy].
    rewrite forallb_forall in Confirmed.
    pose proof (fun fact Listed => confirms_sound _ _ _ _ fact Valid (Confirmed fact Listed)) as Facts.
    destruct filter as [|fact others] eqn:WithoutSide.
    - assert (Narrowed : forall boxes, are_true final boxes -> are_true final (fold_left (with_fact n final) all boxes)).
      { clear - Facts; induction all; simpl in *; auto using with_fact_sound. }
      specialize (Narrowed (its_states c, held_box St r (its_values c)) (conj States (held_box_sound _ _ _ _ _ _ Admissible NoFault _ Stays))).
      destruct fold_left as [states cut]; injection Round as <-; destruct Narrowed as [InStates InCut].
      eexists; split; [now left|]; split; [now apply (cut_to_sound _ _ _ _ _ _ Admissible NoFault)|exact InStates].
    - assert (Listed : In fact (fact :: others)) by now left.
      rewrite <- WithoutSide in Listed; apply filter_In in Listed as [[_ Contradiction]%Facts NoSide].
      apply andb_prop in Negative as [Negative%negb_true_iff _].
      unfold normal_of in Contradiction; destruct (of_side fact); [easy|]; simpl in Contradiction; reals; lra.
  Qed.
End Soundness.
