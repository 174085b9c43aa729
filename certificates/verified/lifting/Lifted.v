(** Parameters as states: cells whose facts are about (x, θ), and so narrow the parameters. *)

From Svo Require Import KeptTangents.
From Svo Require Export Linearised.

Record joint_cell := { own_box : box; joint_cases : list case; its_sources : sources }.

(** [about_points] has x̄ for the move, after step 0; and then x̄ for the outputs, if one of them has a parameter. *)
Record joint_case_record := { about_points : list (list number); joint_claims : list claim; joint_empty : bool }.
Record joint_record := {
  new_box : option box; new_requests : option (list expansion_request); of_cases : list joint_case_record; joint_merges : list merge_record }.

Definition with_frames (c : case) (fs : list frame) :=
  {| known_outliers := known_outliers c; healthy := healthy c; onset_range := onset_range c; frames := fs |}.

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
  Variables (St : statement) (r : region) (n : lifting).

  (** The part of the cell's box that its cases' newest facts allow. *)
  Definition left_of (c : joint_cell) :=
    cut_to St r n (own_box c) (around_all (map (fun d => skipn n (newest_box (frames d))) (joint_cases c))).

  (** A step whose facts are the sides of its box of (x, θ). *)
  Definition boxed_frame (whole : box) := assume (blank (sides_of whole) no_context) (side_rows 0 whole).

  (** A case about x, in which the fault has set in, as one about (x, θ). It keeps only its box. *)
  Definition restarted_case (b : box) (c : case) : option case :=
    let states := newest_box (frames c) in
    check negb (healthy c) && (length states =? n)%nat;
    Some (with_frames c [boxed_frame (states ++ held_box St r n b)]).

  Definition restarted (c : cell) : option joint_cell :=
    do own <- map_all (restarted_case (extent c)) (cases c); 
    Some {| own_box := extent c; joint_cases := own; its_sources := no_sources |}.

  Definition divide_joint (c : joint_cell) (parts : list part) : option (list joint_cell) :=
    match parts with
    | [] => Some [c]
    | _ => check divides (map part_box parts) (own_box c);
           Some (map (fun p => {| own_box := part_box p; joint_cases := joint_cases c; its_sources := its_sources c |}) parts)
    end.

  Definition next_box (c : joint_cell) (record : joint_record) : option box :=
    match new_box record with
    | None => Some (own_box c)
    | Some b => check contained (left_of c) b && contained b (own_box c); Some b
    end.

  Definition joint_context (m : moment) (b : box) (back : backward) (u : list number) :=
    {| back := back; applied := u; alternatives := []; origin := None;
       a_priori := do sizes <- a_priori_now m; check (length sizes =? n)%nat; Some (sizes ++ sizes_in (held_box St r n b)) |}.

  (** The new frame, which has no facts yet, and the older ones. *)
  Definition moved_on (m : moment) (l : linearisation) (fs : list frame) (about : list number) : option (frame * list frame) :=
    let b := over l in
    match previous m, fs with
    | None, _ =>
        do states <- complete (known (first_frame m)); check (length states =? n)%nat;
        Some (blank (sides_of (states ++ held_box St r n b)) (joint_context m b (fun _ => None) []), [])
    | Some s, before :: older =>
        do back <- joint_move St r n l s (current m) (firstn n (newest_box fs)) about;
        Some (blank (unknown (length (known before))) (joint_context m b back (input s)), before :: firstn (pred (memory m)) older)
    | _, _ => None
    end.

  (** What is given after the strips and the constraints: the bounds on θ, and at step 0 the start record's facts. *)
  Definition further_premises (m : moment) (b : box) : rows :=
    let of_the_cell := side_rows n (held_box St r n b) in
    let start := map (on_states n) (rev (stated (first_frame m))) in
    if previous m then of_the_cell else of_the_cell ++ firstn (2 * n) start ++ of_the_cell ++ skipn (2 * n) start.

  (** The state before its measurement: in the start's box, or in the box around the image of the last one. *)
  Definition predicted (m : moment) (fs : list frame) : option box :=
    if has_certain_outputs St (current m) then Some [] else box_by fs (if previous m then ByCarry [] None ByCharge else ByCharge) 0 n.

  (** A branch after a step, as a list of none or one. [l] is the plant, made linear over the cell's box. *)
  Definition extended_joint (m : moment) (l : linearisation) (branch : case * bool) (record : joint_case_record) : option (list case) :=
    let (c, blind) := branch in
    let about := about_points record in
    check negb (healthy c);
    check (length about =? (if previous m then 1 else 0) + (if has_certain_outputs St (current m) then 0 else 1))%nat;
    do (f, older) <- moved_on m l (frames c) (hd [] about);
    do states <- predicted m (f :: older);
    do H <- joint_strips St r n l (current m) blind states (last about []);
    do f <- establish (assume f (H ++ further_premises m (over l))) older (joint_claims record);
    goes_on (with_frames c (f :: older)) (joint_empty record).

  (** The cell after a step, as a list of none or one. *)
  Definition advance_joint_cell (m : moment) (c : joint_cell) (given : joint_record * sources) : option (list joint_cell) :=
    let (record, cache) := given in
    check forallb (fun old => negb (healthy old)) (joint_cases c);
    do b <- next_box c record;
    do alive <- zip_all (extended_joint m (linearise St r n cache b)) (flat_map (branches St m) (joint_cases c)) (of_cases record);
    do own <- merged (concat alive) (joint_merges record);
    Some match own with [] => [] | _ => [{| own_box := b; joint_cases := own; its_sources := cache |}] end.

  (** Each cell's record, with the expansions that it cites and the tangent of this move. Each cell takes over the
      expansions that were made for the one before it. *)
  Fixpoint with_sources (m : moment) (before : option sources) (all : list joint_cell) (records : list joint_record) :=
    match all, records with
    | c :: all, record :: records =>
        let own := citing (new_requests record) (its_sources c) in
        let own := match before with Some other => sharing other own | None => own end in
        let own := if new_box record then without_tangents own else own in
        let b := match new_box record with Some b => b | None => own_box c end in
        let own := match previous m with Some s => prepared_for St r n b own s (current m) | None => own end in
        (record, own) :: with_sources m (Some own) all records
    | _, _ => map (fun record => (record, no_sources)) records
    end.

  Definition advance_joint (m : moment) (all : list joint_cell) (divisions : option (list (list part))) (records : list joint_record) :=
    check constant St;
    do parts <- match divisions with None => Some [all] | Some each => zip_all divide_joint all each end;
    do alive <- zip_all (advance_joint_cell m) (concat parts) (with_sources m None (concat parts) records);
    Some (concat alive).

  (** The newest facts that have zeros on θ, as a frame about x. *)
  Definition frame_on_states (fs : list frame) : frame :=
    let all := match fs with f :: _ => stated f | [] => [] end in
    {| facts := []; count := 0; supposed := []; given := no_context; known := sides_of (firstn n (newest_box fs));
       stated := map (fun row => (firstn n (fst row), snd row)) (filter (fun row => all_zero (skipn n (fst row))) all) |}.

  (** What the cell says of x and of the parameters. The sets and the ranges are held against this. *)
  Definition as_cell (c : joint_cell) : cell :=
    {| extent := own_box c; remaining := [left_of c]; sampled := None;
       cases := map (fun d => with_frames d [frame_on_states (frames d)]) (joint_cases c) |}.
End Rules.

Section Soundness.
  Variables (St : statement) (log : list sample) (r : region) (n : lifting) (T : trajectory) (last : nat).
  Hypothesis Admissible : admissible St log r T last.
  Let z := joint_state St r n T.

  (** The trajectory is one of the cell's, after so many steps. Before the first, its case has no frame. *)
  Definition jointly_owns (steps : nat) (c : joint_cell) :=
    stays T (own_box c) /\ exists d, In d (joint_cases c) /\ has_with St log T z steps d /\ (steps = 0%nat -> frames d = []).

  (** Its parameters are in the part of the box that is left. *)
  Lemma left_of_sound steps c : jointly_owns steps c -> stays T (left_of St r n c).
  Proof.
    intros (Stays & d & Listed & [_ Frames] & AtFirst).
    apply (cut_to_sound _ _ _ _ _ _ Admissible); [exact Stays|].
    eapply around_all_sound; [apply in_map, Listed|]; cbn beta.
    destruct steps as [|k].
    - rewrite AtFirst by easy; now destruct (plant_size n).
    - specialize (Frames _ eq_refl).
      now apply newest_box_sound, within_joined in Frames.
  Qed.

  (** A cell that has the trajectory still has it when its parameters become states. *)
  Theorem restarted_sound k c joint : restarted St r n c = Some joint -> owns St log T (S k) c -> jointly_owns (S k) joint.
  Proof.
    unfold restarted; intros Restarted (Stays & _ & _ & d & Listed & Label & Frames).
    destruct map_all as [own|] eqn:Own; [|easy]; injection Restarted as <-.
    destruct (map_all_in _ _ _ _ Own Listed) as (e & Case & InOwn); unfold restarted_case in Case.
    destruct (_ && _) eqn:Test; [apply andb_prop in Test as [_ Length%Nat.eqb_eq]|easy].
    injection Case as <-.
    pose proof (joint_box_sound St r n T _ _ _ Length (newest_box_sound _ _ _ _ (Frames _ eq_refl)) Stays) as InBox.
    split; [exact Stays|]; eexists; split; [exact InOwn|]; split; [|easy].
    split; [exact Label|]; intros ? [= <-].
    apply valid_oldest, assume_holds.
    - apply blank_holds; [now apply inside_sides_of|apply no_context_holds].
    - now apply (side_rows_sound _ _ _ _ InBox).
  Qed.

  (** One of a cell's parts has its trajectory. *)
  Lemma divide_joint_sound steps c parts cs : constant St = true -> divide_joint c parts = Some cs -> jointly_owns steps c ->
    exists d, In d cs /\ jointly_owns steps d.
  Proof.
    unfold divide_joint; intros Constant Divide Owns; destruct parts as [|first others]; [injection Divide as <-; simpl; eauto|].
    set (parts := first :: others) in *; clearbody parts.
    destruct divides eqn:Covers; [|easy]; injection Divide as <-; destruct Owns as [Stays Frames].
    destruct (stays_in_a_part _ _ _ _ _ Admissible _ _ Constant Covers Stays) as (p & Listed & InPart).
    eexists; split; [apply in_map, Listed|now split].
  Qed.

  Lemma next_box_sound steps c record b : next_box St r n c record = Some b -> jointly_owns steps c -> stays T b.
  Proof.
    unfold next_box; intros Next Owns; destruct (new_box record) as [new|]; [|injection Next as <-; apply Owns].
    destruct (contained (left_of _ _ _ _) new) eqn:Holds; [|easy]; destruct (contained new _); [|easy]; injection Next as <-.
    intros k SetIn; apply (contained_sound _ _ _ Holds), (left_of_sound _ _ Owns), SetIn.
  Qed.

  Section Step.
  Variable m : moment.
  Hypothesis Moment : true_moment St log T last m.

  Lemma joint_context_holds b back u : stays T b -> context_holds (joint_context St r n m b back u) (z (now m)).
  Proof.
    intro Stays; split; [easy|]; split; [|easy]; cbn [joint_context a_priori]; intros all Sizes.
    destruct (a_priori_now m) as [sizes|] eqn:Prior; [apply (under_a_priori _ _ _ _ _ Moment) in Prior|easy].
    destruct (Nat.eqb_spec (length sizes) n) as [Length|]; [|easy]; injection Sizes as <-.
    unfold z, joint_state; rewrite <- Length; apply bounded_app; [exact Prior|].
    now apply sizes_in_sound, (held_box_sound St r n).
  Qed.

  (** The new frame holds, and leads back to the old ones if the fault had set in before the move. *)
  Lemma moved_on_sound cache b fs about f older : moved_on St r n m (linearise St r n cache b) fs about = Some (f, older) ->
    stays T b -> (forall k, now m = S k -> settled T k) ->
    (forall k, now m = S k -> valid log z fs k) -> valid log z (f :: older) (now m).
  Proof.
    unfold moved_on; cbn [over linearise]; intros Moved Stays SetIn Frames.
    pose proof (fun back u => joint_context_holds b back u Stays) as Context.
    destruct Moment as [Time Current Previous First _ _ _ _]; destruct (previous m) as [s|].
    - destruct Previous as (k & Now & Sample); specialize (Frames _ Now); specialize (SetIn _ Now); rewrite Now in *.
      pose proof (newest_box_sound _ _ _ _ Frames) as [InStates _]%within_joined.
      destruct fs as [|before fs]; [easy|].
      destruct joint_move as [back|] eqn:Move; [|easy]; injection Moved as <- <-.
      apply valid_newer with (s := s); auto using blank_holds, inside_unknown, valid_shorter.
      now apply (joint_move_sound _ _ _ _ _ _ Admissible _ Stays _ _ _ _ _ _ Move).
    - destruct complete as [states|] eqn:Complete; [|easy].
      destruct (Nat.eqb_spec (length states) n) as [Length|]; [|easy]; injection Moved as <- <-.
      apply valid_oldest, blank_holds; [apply inside_sides_of|apply Context].
      rewrite Previous; apply joint_box_sound; [exact Length| |exact Stays].
      eapply complete_sound, Complete; apply First.
  Qed.

  Lemma further_premises_sound b : stays T b -> satisfies (further_premises St r n m b) (z (now m)).
  Proof.
    intros InBox%(held_box_sound St r n); unfold further_premises.
    assert (OfTheCell : satisfies (side_rows n (held_box St r n b)) (z (now m))).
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

  (** A branch that has the trajectory still has it with its new facts. *)
  Lemma extended_joint_sound cache b c blind record cs :
    extended_joint St r n m (linearise St r n cache b) (c, blind) record = Some cs -> (forall k, now m = S k -> settled T k) ->
    stays T b -> labelled St log T (S (now m)) c -> (forall k, now m = S k -> valid log z (frames c) k) ->
    (blind = false -> explains St T (current m) (now m)) -> exists d, In d cs /\ has_with St log T z (S (now m)) d.
  Proof.
    unfold extended_joint; intros Extended Before Stays Label Frames Explains.
    pose proof Label as (_ & _ & Onset).
    destruct (healthy c); [easy|]; destruct Onset as [[SetIn _] InRange].
    assert (Settled : settled T (now m)) by (apply settled_from; [lia|exact InRange]).
    cbn [negb] in Extended; destruct Nat.eqb; [|easy].
    destruct moved_on as [[f older]|] eqn:Valid; [|easy].
    apply moved_on_sound in Valid; [|exact Stays|exact Before|exact Frames].
    destruct predicted as [states|] eqn:InStates; [|easy].
    apply predicted_sound in InStates; [|exact Valid].
    destruct joint_strips as [H|] eqn:Strips; [|easy].
    apply (joint_strips_sound _ _ _ _ _ _ Admissible _ Stays _ _ _ _ _ (now m)) in Strips; [|exact Settled|apply Moment|assumption..].
    destruct establish as [g|] eqn:Facts; [|easy].
    apply (establish_sound log z _ (now m)) in Facts.
    - exists (with_frames c (g :: older)); split.
      + eapply goes_on_sound, Extended; exact Facts.
      + split; [exact Label|now intros ? [= <-]].
    - apply (valid_replace _ _ f); [exact Valid|easy|].
      apply assume_holds; [exact (valid_head _ _ _ _ _ Valid)|].
      apply Forall_app; split; [exact Strips|now apply further_premises_sound].
  Qed.

  (** The trajectory goes from its case to one of the branches, and from there perhaps into a merge. *)
  Lemma advance_joint_cell_sound c record cs : advance_joint_cell St r n m c record = Some cs -> jointly_owns (now m) c ->
    exists d, In d cs /\ jointly_owns (S (now m)) d.
  Proof.
    unfold advance_joint_cell; destruct record as [record cache]; intros Advance Owns.
    destruct forallb eqn:Faulty; [rewrite forallb_forall in Faulty|easy].
    destruct next_box as [b|] eqn:Stays; [apply (next_box_sound (now m)) in Stays; [|exact Owns]|easy].
    destruct zip_all as [alive|] eqn:Alive; [|easy].
    destruct merged as [own|] eqn:Merged; [|easy]; injection Advance as <-.
    destruct Owns as (_ & old & Listed & [OldLabel Frames] & _).
    destruct (branches_sound _ _ _ _ _ Admissible _ _ Moment OldLabel) as (child & blind & Branch & Same & Label & Explains).
    rewrite <- Same in Frames.
    assert (Before : forall k, now m = S k -> settled T k).
    { intros k Now; destruct OldLabel as (_ & _ & Onset); rewrite (proj1 (negb_true_iff _) (Faulty _ Listed)), Now in Onset.
      apply settled_from; [lia|apply Onset]. }
    apply (zip_all_in _ _ _ _ (child, blind)) in Alive as (claimed & next & Extended & _ & InAlive); [|apply in_flat_map; eauto].
    destruct (extended_joint_sound _ _ _ _ _ _ Extended Before Stays Label Frames Explains) as (d & InNext & Has).
    eapply merged_sound in Merged as (e & InOwn & StillHas); [|apply in_concat; eauto|exact Has].
    exists {| own_box := b; joint_cases := own; its_sources := cache |}; split.
    - destruct own; [easy|now left].
    - split; [exact Stays|now exists e].
  Qed.

  (** Facts with zeros on θ are true of x. *)
  Lemma frame_on_states_holds fs k : valid log z fs k -> holds (frame_on_states n fs) (state T k).
  Proof.
    intro Valid; pose proof (newest_box_sound _ _ _ _ Valid) as [InStates _]%within_joined.
    split; [split; constructor|]; split; [|split; [now apply inside_sides_of|apply no_context_holds]].
    destruct fs as [|f fs]; [constructor|]; apply valid_head in Valid as (_ & Stated & _).
    unfold satisfies in *; rewrite Forall_forall in *.
    intros ? (row & <- & [Holds%Stated OnStates]%filter_In)%in_map_iff.
    unfold z, joint_state in Holds; rewrite dot_joined, (dot_all_zero _ OnStates) in Holds; simpl; lra.
  Qed.

  (** What a cell says of x and of the parameters is true of its trajectory. *)
  Lemma as_cell_sound k c : jointly_owns (S k) c -> owns St log T (S k) (as_cell St r n c).
  Proof.
    intro Owns; pose proof (left_of_sound _ _ Owns) as Left.
    destruct Owns as (Stays & d & Listed & [Label Frames] & _).
    split; [exact Stays|]; split; [simpl; eauto|]; split; [easy|].
    eexists; split; [apply in_map, Listed|].
    split; [exact Label|]; intros ? [= <-].
    now apply valid_oldest, frame_on_states_holds, Frames.
  Qed.
  End Step.

  (** A step loses no trajectory, neither from the cells nor from what they say of x. *)
  Theorem advance_joint_sound m all divisions records cs c : true_moment St log T last m ->
    advance_joint St r n m all divisions records = Some cs -> In c all -> jointly_owns (now m) c ->
    exists d, In d cs /\ jointly_owns (S (now m)) d /\ owns St log T (S (now m)) (as_cell St r n d).
  Proof.
    unfold advance_joint; intros Moment Advance Listed Owns.
    destruct (constant St) eqn:Constant in Advance; [|easy].
    destruct (match divisions with None => _ | _ => _ end) as [parts|] eqn:Parts; [|easy].
    destruct (zip_all (advance_joint_cell _ _ _ _)) as [alive|] eqn:Alive; [|easy]; injection Advance as <-.
    assert (exists part, In part (concat parts) /\ jointly_owns (now m) part) as (part & InParts & OwnsPart).
    { destruct divisions as [each|]; [|injection Parts as <-; simpl; rewrite app_nil_r; eauto].
      destruct (zip_all_in _ _ _ _ _ Parts Listed) as (boxes & own & Divide & _ & InParts).
      destruct (divide_joint_sound _ _ _ _ Constant Divide Owns) as (part & InOwn & OwnsPart).
      exists part; rewrite in_concat; eauto. }
    destruct (zip_all_in _ _ _ _ _ Alive InParts) as (record & own & Step & _ & InAlive).
    destruct (advance_joint_cell_sound m Moment _ _ _ Step OwnsPart) as (d & InOwn & OwnsNext).
    exists d; rewrite in_concat; eauto 6 using as_cell_sound.
  Qed.
End Soundness.
