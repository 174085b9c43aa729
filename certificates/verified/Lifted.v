(** Parameters as states: cells whose facts are about (x, θ), and so narrow the parameters. *)

From Svo Require Export Linearised.

Record joint_cell := { own_box : box; joint_frames : list frame }.

(** [about_points] has x̄ for the move, after step 0; and then x̄ for the outputs, if one of them has a parameter. *)
Record joint_record := { new_box : option box; about_points : list (list number); joint_claims : list claim; joint_empty : bool }.

(** The box of the newest frame. It says nothing if there is none, or if a side is missing. *)
Definition newest_box (fs : list frame) : box :=
  match (do f <- hd_error fs; complete (known f)) with Some b => b | None => [] end.

Lemma newest_box_sound log x fs k : valid log x fs k -> within (newest_box fs) (x k).
Proof.
  unfold newest_box; destruct fs as [|f fs]; [easy|]; intros Holds%valid_head; cbn [hd_error].
  destruct complete eqn:Complete; [|easy]; eapply complete_sound, Complete; apply Holds.
Qed.

(** The box that one proof gives, for so many coordinates from number [first] on. *)
Fixpoint box_by (fs : list frame) (p : proof) (first count : nat) : option box :=
  match count with
  | O => Some []
  | S count =>
      do high <- bound fs (side_normal first true) p;
      do minus_low <- bound fs (side_normal first false) p;
      do others <- box_by fs p (S first) count;
      Some ((neg minus_low, high) :: others)
  end.

Lemma box_by_sound log x fs k p count : valid log x fs k -> forall first b y, box_by fs p first count = Some b ->
  (forall i, (i < count)%nat -> x k (first + i)%nat = y i) -> within b y.
Proof.
  intro Valid; induction count as [|count IH]; cbn [box_by]; intros first b y Box Same; [now injection Box as <-|].
  destruct (bound fs (side_normal first true)) eqn:High; [apply (bound_sound _ _ _ _ _ _ _ Valid) in High|easy].
  destruct (bound fs (side_normal first false)) eqn:Low; [apply (bound_sound _ _ _ _ _ _ _ Valid) in Low|easy].
  destruct box_by eqn:Others; [|easy]; injection Box as <-; split.
  - rewrite dot_side_normal in *; rewrite <- Same, Nat.add_0_r by lia; reals; lra.
  - apply (IH _ _ _ Others); intros i Less; unfold tail; rewrite <- Same by lia; f_equal; lia.
Qed.

Section Rules.
  Variables (St : statement) (r : region) (n : nat).

  (** The part of the cell's box that its newest facts allow. *)
  Definition left_of (c : joint_cell) := cut_to St r (own_box c) (skipn n (newest_box (joint_frames c))).

  Definition divide_joint (c : joint_cell) (parts : list part) : option (list joint_cell) :=
    match parts with
    | [] => Some [c]
    | _ => check divides (map part_box parts) (own_box c);
           Some (map (fun p => {| own_box := part_box p; joint_frames := joint_frames c |}) parts)
    end.

  Definition next_box (c : joint_cell) (record : joint_record) : option box :=
    match new_box record with
    | None => Some (own_box c)
    | Some b => check contained (left_of c) b && contained b (own_box c); Some b
    end.

  Definition joint_context (m : moment) (b : box) (back : backward) (u : list number) :=
    {| back := back; applied := u; alternatives := []; origin := None;
       a_priori := do sizes <- a_priori_now m; check (length sizes =? n)%nat; Some (sizes ++ sizes_in (held_box St r b)) |}.

  (** The new frame, which has no facts yet, and the older ones. *)
  Definition moved_on (m : moment) (b : box) (fs : list frame) (about : list number) : option (frame * list frame) :=
    match previous m, fs with
    | None, _ =>
        do states <- complete (known (first_frame m)); check (length states =? n)%nat;
        Some (blank (sides_of (states ++ held_box St r b)) (joint_context m b (fun _ => None) []), [])
    | Some s, before :: older =>
        do back <- joint_move St r n (linearise St r b) s (firstn n (newest_box fs)) about;
        Some (blank (unknown (length (known before))) (joint_context m b back (input s)), before :: firstn (pred (memory m)) older)
    | _, _ => None
    end.

  (** What is given after the strips and the constraints: the bounds on θ, and at step 0 the start record's facts. *)
  Definition further_premises (m : moment) (b : box) : rows :=
    let of_the_cell := side_rows n (held_box St r b) in
    let start := map (on_states n) (rev (stated (first_frame m))) in
    if previous m then of_the_cell else of_the_cell ++ firstn (2 * n) start ++ of_the_cell ++ skipn (2 * n) start.

  (** The state before its measurement: in the start's box, or in the box around the image of the last one. *)
  Definition predicted (m : moment) (fs : list frame) : option box :=
    if has_certain_outputs St (current m) then Some [] else box_by fs (if previous m then ByCarry [] ByCharge else ByCharge) 0 n.

  (** The cell after a step, as a list of none or one. *)
  Definition advance_joint_cell (m : moment) (c : joint_cell) (record : joint_record) : option (list joint_cell) :=
    let about := about_points record in
    check (length about =? (if previous m then 1 else 0) + (if has_certain_outputs St (current m) then 0 else 1))%nat;
    do b <- next_box c record;
    do (f, older) <- moved_on m b (joint_frames c) (hd [] about);
    do states <- predicted m (f :: older);
    do H <- joint_strips St r n (linearise St r b) (current m) states (last about []);
    do f <- establish (assume f (H ++ further_premises m b)) older (joint_claims record);
    if joint_empty record then check contradicted f; Some []
    else do _ <- complete (known f); Some [{| own_box := b; joint_frames := f :: older |}].

  Definition advance_joint (m : moment) (all : list joint_cell) (divisions : option (list (list part))) (records : list joint_record) :=
    check constant St && negb (has_outliers St) && (if earlier r then false else true);
    do parts <- match divisions with None => Some [all] | Some each => zip_all divide_joint all each end;
    do alive <- zip_all (advance_joint_cell m) (concat parts) records;
    Some (concat alive).

  (** The newest facts that have zeros on θ, as a frame about x. *)
  Definition frame_on_states (fs : list frame) : frame :=
    let all := match fs with f :: _ => stated f | [] => [] end in
    {| facts := []; count := 0; given := no_context; known := sides_of (firstn n (newest_box fs));
       stated := map (fun row => (firstn n (fst row), snd row)) (filter (fun row => all_zero (skipn n (fst row))) all) |}.

  (** What the cell says of x and of the parameters. The sets and the ranges are held against this. *)
  Definition as_cell (c : joint_cell) : cell :=
    {| extent := own_box c; remaining := [left_of c]; sampled := None;
       cases := [{| known_outliers := []; healthy := false; onset_range := (0, 0)%nat; frames := [frame_on_states (joint_frames c)] |}] |}.
End Rules.

Section Soundness.
  Variables (St : statement) (enclosures : list enclosure) (log : list sample) (r : region) (n : nat) (T : trajectory) (last : nat).
  Hypothesis Admissible : admissible St enclosures log r T last.
  Let z := joint_state St r n T.

  (** The trajectory is one of the cell's, after so many steps. *)
  Definition jointly_owns (steps : nat) (c : joint_cell) :=
    stays T (own_box c) /\ match steps with O => joint_frames c = [] | S k => valid log z (joint_frames c) k end.

  Section NoFault.
  Hypothesis NoFault : earlier r = None.

  Lemma left_of_sound steps c : jointly_owns steps c -> stays T (left_of St r n c).
  Proof.
    intros [Stays Frames]; apply (cut_to_sound _ _ _ _ _ _ Admissible NoFault); [exact Stays|].
    destruct steps as [|k]; [rewrite Frames; now destruct n|].
    now apply newest_box_sound, within_joined in Frames.
  Qed.

  Lemma divide_joint_sound steps c parts cs : constant St = true -> divide_joint c parts = Some cs -> jointly_owns steps c ->
    exists d, In d cs /\ jointly_owns steps d.
  Proof.
    unfold divide_joint; intros Constant Divide Owns; destruct parts as [|first others]; [injection Divide as <-; simpl; eauto|].
    set (parts := first :: others) in *; clearbody parts.
    destruct divides eqn:Covers; [|easy]; injection Divide as <-; destruct Owns as [Stays Frames].
    destruct (stays_in_a_part _ _ _ _ _ _ Admissible _ _ Constant Covers Stays) as (p & Listed & InPart).
    eexists; split; [apply in_map, Listed|now split].
  Qed.

  Lemma next_box_sound steps c record b : next_box St r n c record = Some b -> jointly_owns steps c -> stays T b.
  Proof.
    unfold next_box; intros Next Owns; destruct (new_box record) as [new|]; [|injection Next as <-; apply Owns].
    destruct (contained (left_of _ _ _ _) new) eqn:Holds; [|easy]; destruct (contained new _); [|easy]; injection Next as <-.
    intros k SetIn; apply (contained_sound _ _ _ Holds), (left_of_sound _ _ Owns), SetIn.
  Qed.

  Variable m : moment.
  Hypothesis Moment : true_moment enclosures log T last m.

  Lemma joint_context_holds b back u : stays T b -> context_holds (joint_context St r n m b back u) (z (now m)).
  Proof.
    intro Stays; split; [easy|]; split; [|easy]; cbn [joint_context a_priori]; intros all Sizes.
    destruct (a_priori_now m) as [sizes|] eqn:Prior; [apply (under_a_priori _ _ _ _ _ Moment) in Prior|easy].
    destruct (Nat.eqb_spec (length sizes) n) as [Length|]; [|easy]; injection Sizes as <-.
    unfold z, joint_state; rewrite <- Length; apply bounded_app; [exact Prior|].
    now apply sizes_in_sound, (held_box_sound _ _ _ _ _ _ Admissible NoFault).
  Qed.

  Lemma moved_on_sound b c about f older : moved_on St r n m b (joint_frames c) about = Some (f, older) ->
    stays T b -> jointly_owns (now m) c -> valid log z (f :: older) (now m).
  Proof.
    unfold moved_on; intros Moved Stays [_ Frames]; pose proof (fun back u => joint_context_holds b back u Stays) as Context.
    destruct Moment as [Time _ Previous First _ _ _ _]; destruct (previous m) as [s|].
    - destruct Previous as (k & Now & Sample); rewrite Now in *.
      pose proof (newest_box_sound _ _ _ _ Frames) as [InStates _]%within_joined.
      destruct (joint_frames c) as [|before fs]; [easy|].
      destruct joint_move as [back|] eqn:Move; [|easy]; injection Moved as <- <-.
      apply valid_newer with (s := s); auto using blank_holds, inside_unknown, valid_shorter.
      now apply (joint_move_sound _ _ _ _ _ _ _ Admissible NoFault _ Stays _ _ _ _ _ Move).
    - destruct complete as [states|] eqn:Complete; [|easy].
      destruct (Nat.eqb_spec (length states) n) as [Length|]; [|easy]; injection Moved as <- <-.
      apply valid_oldest, blank_holds; [apply inside_sides_of|apply Context].
      unfold z, joint_state; rewrite Previous, <- Length; apply within_app.
      + eapply complete_sound, Complete; apply First.
      + now apply (held_box_sound _ _ _ _ _ _ Admissible NoFault).
  Qed.

  Lemma further_premises_sound b : stays T b -> satisfies (further_premises St r n m b) (z (now m)).
  Proof.
    intros InBox%(held_box_sound _ _ _ _ _ _ Admissible NoFault); unfold further_premises.
    assert (OfTheCell : satisfies (side_rows n (held_box St r b)) (z (now m))).
    { apply (side_rows_sound _ _ _ _ InBox); intro i; unfold z, joint_state; rewrite joined_right by lia; f_equal; lia. }
    destruct Moment as [_ _ Previous First _ _ _ _]; destruct (previous m); [exact OfTheCell|].
    set (start := map _ _).
    assert (Start : satisfies start (z (now m))) by (rewrite Previous; apply all_on_states, Forall_rev, First).
    rewrite <- (firstn_skipn (2 * n) start) in Start; unfold satisfies in *; rewrite !Forall_app in *; tauto.
  Qed.

  Lemma predicted_sound fs b : predicted St n m fs = Some b -> valid log z fs (now m) -> within b (state T (now m)).
  Proof.
    unfold predicted; intros Box Valid; destruct has_certain_outputs; [now injection Box as <-|].
    apply (box_by_sound _ _ _ _ _ _ Valid _ _ _ Box); intros i Less; now apply joined_left.
  Qed.

  Lemma advance_joint_cell_sound c record cs : advance_joint_cell St r n m c record = Some cs -> jointly_owns (now m) c ->
    exists d, In d cs /\ jointly_owns (S (now m)) d.
  Proof.
    unfold advance_joint_cell; intros Advance Owns; destruct Nat.eqb; [|easy].
    destruct next_box as [b|] eqn:Stays; [apply (next_box_sound (now m)) in Stays; [|exact Owns]|easy].
    destruct moved_on as [[f older]|] eqn:Valid; [apply moved_on_sound in Valid; [|easy..]|easy].
    destruct predicted as [states|] eqn:InStates; [apply predicted_sound in InStates; [|exact Valid]|easy].
    destruct joint_strips as [H|] eqn:Strips; [|easy].
    apply (joint_strips_sound _ _ _ _ _ _ _ Admissible NoFault _ Stays _ _ _ _ (now m)) in Strips; [|apply Moment..|exact InStates].
    destruct establish as [g|] eqn:Facts; [|easy]; apply (establish_sound log z _ (now m)) in Facts.
    - rewrite (contradicted_sound _ _ (valid_head _ _ _ _ _ Facts)) in Advance.
      destruct (joint_empty record); [easy|]; destruct complete; [|easy]; injection Advance as <-.
      eexists; split; [now left|now split].
    - apply (valid_replace _ _ f); [exact Valid|easy|]; apply assume_holds; [exact (valid_head _ _ _ _ _ Valid)|].
      apply Forall_app; split; [exact Strips|now apply further_premises_sound].
  Qed.

  Lemma frame_on_states_holds fs k : valid log z fs k -> holds (frame_on_states n fs) (state T k).
  Proof.
    intro Valid; pose proof (newest_box_sound _ _ _ _ Valid) as [InStates _]%within_joined.
    split; [constructor|]; split; [|split; [now apply inside_sides_of|apply no_context_holds]].
    destruct fs as [|f fs]; [constructor|]; apply valid_head in Valid as (_ & Stated & _).
    unfold satisfies in *; rewrite Forall_forall in *.
    intros ? (row & <- & [Holds%Stated OnStates]%filter_In)%in_map_iff.
    unfold z, joint_state in Holds; rewrite dot_joined, (dot_all_zero _ OnStates) in Holds; simpl; lra.
  Qed.

  Lemma as_cell_sound k c : jointly_owns (S k) c -> owns St enclosures log T (S k) (as_cell St r n c).
  Proof.
    intro Owns; pose proof (left_of_sound _ _ Owns) as Left; destruct Owns as [Stays Frames].
    split; [exact Stays|]; split; [simpl; eauto|]; split; [easy|].
    eexists; split; [now left|]; split; [|intros ? [= <-]; now apply valid_oldest, frame_on_states_holds].
    split; [constructor|]; split; [easy|]; simpl; split; [rewrite (no_fault _ _ _ _ _ _ Admissible NoFault); lia|].
    destruct (at_the_onset _ _ _ _ _ _ Admissible) as [Same|(_ & b & Fault & _)]; [now right|congruence].
  Qed.
  End NoFault.

  (** A step loses no trajectory, neither from the cells nor from what they say of x. *)
  Theorem advance_joint_sound m all divisions records cs c : true_moment enclosures log T last m ->
    advance_joint St r n m all divisions records = Some cs -> In c all -> jointly_owns (now m) c ->
    exists d, In d cs /\ jointly_owns (S (now m)) d /\ owns St enclosures log T (S (now m)) (as_cell St r n d).
  Proof.
    unfold advance_joint; intros Moment Advance Listed Owns.
    destruct (_ && _) eqn:Test; [apply andb_prop in Test as [[Constant _]%andb_prop Healthy]|easy].
    assert (NoFault : earlier r = None) by now destruct (earlier r).
    destruct (match divisions with None => _ | _ => _ end) as [parts|] eqn:Parts; [|easy].
    destruct (zip_all (advance_joint_cell _ _ _ _)) as [alive|] eqn:Alive; [|easy]; injection Advance as <-.
    assert (exists part, In part (concat parts) /\ jointly_owns (now m) part) as (part & InParts & OwnsPart).
    { destruct divisions as [each|]; [|injection Parts as <-; simpl; rewrite app_nil_r; eauto].
      destruct (zip_all_in _ _ _ _ _ Parts Listed) as (boxes & own & Divide & _ & InParts).
      destruct (divide_joint_sound _ _ _ _ Constant Divide Owns) as (part & InOwn & OwnsPart).
      exists part; rewrite in_concat; eauto. }
    destruct (zip_all_in _ _ _ _ _ Alive InParts) as (record & own & Step & _ & InAlive).
    destruct (advance_joint_cell_sound NoFault m Moment _ _ _ Step OwnsPart) as (d & InOwn & OwnsNext).
    exists d; rewrite in_concat; eauto 6 using as_cell_sound.
  Qed.
End Soundness.
