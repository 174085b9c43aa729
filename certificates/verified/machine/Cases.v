(** Cases: a step branches by whether a fault sets in and whether the sample is an outlier; cases may then merge. *)

From Svo Require Export Proofs.

(** [known_outliers] are samples that are known to be outliers. A [healthy] case has so far moved as the earlier region does;
    in any other, the onset lies in the range [onset_range]. *)
Record case := { known_outliers : list nat; healthy : bool; onset_range : nat * nat; frames : list frame }.

Record case_record := { derived : list claim; claimed : list claim; empty : bool }.
Record merge_record := { members : list nat; common_rows : rows; further : list claim; merged_empty : bool }.

(** Where the log stands, and what all the cases of a region share. *)
Record moment := {
  now : nat; current : sample; previous : option sample; first_frame : frame; memory : nat;
  a_priori_now : option (list number); earlier_enclosure : option enclosure; onset_enclosure : option enclosure; earlier_ended : bool }.

Definition is_measured (s : sample) := existsb (fun y => if y : option number then true else false) (measured s).

(** Each branch, with whether it takes the sample for an outlier. *)
Definition branches (St : statement) (m : moment) (c : case) : list (case * bool) :=
  let k := now m in
  let recent := filter (fun j => (k <? j + window St)%nat) (known_outliers c) in
  let room := is_measured (current m) && ((length recent <? most_outliers St) || (window St =? 0))%nat in
  let child h known := {| known_outliers := known; healthy := h; onset_range := if healthy c then (pred k, pred k) else onset_range c; frames := frames c |} in
  flat_map (fun h => (child h (known_outliers c), false) :: if room then [(child h (k :: known_outliers c), true)] else [])
           (if healthy c && (0 <? k)%nat then [true; false] else [healthy c]).

(** Whether the fault may set in during the move from step k, for a case that has made that move. *)
Definition sets_in_during (St : statement) (r : region) (c : case) (k : nat) : bool :=
  may_interrupt St r && negb (healthy c) && (k <=? snd (onset_range c))%nat.

(** The new frame, with its premises. The parameters are in [b] unless the case is healthy. *)
Definition opened (St : statement) (r : region) (m : moment) (b : box) (E : option enclosure) (c : case) (blind : bool) :=
  do (mover, enclosure) <- (if healthy c then do e <- earlier r; Some (e, earlier_enclosure m) else Some (b, E));
  do options <- alternatives_of St (current m) blind (if healthy c then [mover; b] else [b]);
  let frame sides back u := assume (blank sides {| back := back; applied := u; alternatives := options; a_priori := a_priori_now m; origin := None |})
                                   (strips St (current m) blind) in
  match previous m, frames c with
  | None, _ => Some (frame (known (first_frame m)) (fun _ => None) [], [])
  | Some s, before :: older =>
      let k := pred (now m) in
      let h := move_time St s (current m) in
      do model <- (if sets_in_during St r c k then onset_model St r h (onset_enclosure m)
                   else model_of St (plant_at St s) (Some h) mover enclosure);
      do back <- images (model_after St s model) (input s) (known before);
      Some (frame (unknown (length (known before))) back (input s), before :: firstn (pred (memory m)) older)
  | _, _ => None
  end.

(** The case as a list of none or one: none if it is empty, which needs a contradiction. *)
Definition goes_on (c : case) (said_empty : bool) : option (list case) :=
  do f <- hd_error (frames c); if said_empty then check contradicted f; Some [] else do _ <- magnitude (known f); Some [c].

Definition extended St r m b E (branch : case * bool) (record : option case_record) : option (list case) :=
  let (c, blind) := branch in
  match record with None => check earlier_ended m && healthy c; Some [] | Some record =>
  do (f, older) <- opened St r m b E c blind;
  do f <- establish f older (derived record);
  do f <- establish (if previous m then f else assume f (rev (stated (first_frame m)))) older (claimed record);
  goes_on {| known_outliers := known_outliers c; healthy := healthy c; onset_range := onset_range c; frames := f :: older |} (empty record)
  end.

(** What the labels of some cases have in common. *)
Definition shared (cases : list case) : list nat :=
  match cases with
  | [] => []
  | first :: _ => nodup Nat.eq_dec (filter (fun j => forallb (fun c => existsb (Nat.eqb j) (known_outliers c)) cases) (known_outliers first))
  end.

Definition spanned (cases : list case) : nat * nat :=
  let final := list_max (map (fun c => snd (onset_range c)) cases) in (fold_right Nat.min final (map (fun c => fst (onset_range c)) cases), final).

Lemma shared_spec cases c j : In c cases -> In j (shared cases) -> In j (known_outliers c).
Proof.
  unfold shared; intro I; destruct cases as [|first others]; [easy|]; intros [_ All]%nodup_In%filter_In; rewrite forallb_forall in All.
  now apply All, existsb_exists in I as (i & ? & ->%Nat.eqb_eq).
Qed.

Lemma spanned_spec cases c : In c cases -> (fst (spanned cases) <= fst (onset_range c) /\ snd (onset_range c) <= snd (spanned cases))%nat.
Proof.
  intro I; unfold spanned; cbn [fst snd]; split; [generalize (list_max (map (fun c => snd (onset_range c)) cases)); intro final|];
    (induction cases as [|first others IH]; [easy|]); (destruct I as [->|I%IH]; simpl; lia).
Qed.

Definition newest_proves (H : rows) (c : case) := match frames c with f :: _ => proves f H | [] => false end.

Definition merge (cases : list case) (record : merge_record) : option (list case) :=
  do own <- map_all (nth_error cases) (members record);
  do first <- hd_error own; do f <- hd_error (frames first);
  check forallb (fun c => Bool.eqb (healthy c) (healthy first) && newest_proves (common_rows record) c) own;
  do g <- establish (fold_left state_fact (common_rows record) (blank (unknown (length (known f))) no_context)) [] (further record);
  goes_on {| known_outliers := shared own; healthy := healthy first; onset_range := spanned own; frames := [g] |} (merged_empty record).

Definition merged (cases : list case) (records : list merge_record) : option (list case) :=
  do new <- map_all (merge cases) records;
  let taken := flat_map members records in
  Some (flat_map (fun i => if existsb (Nat.eqb i) taken then [] else match nth_error cases i with Some c => [c] | None => [] end)
                 (seq 0 (length cases)) ++ concat new).

Definition advance_cases St r m b E (cases : list case) (records : list (option case_record)) (merges : list merge_record) :=
  do alive <- zip_all (extended St r m b E) (flat_map (branches St m) cases) records; merged (concat alive) merges.

(** A sample is an outlier or it is not, since it has finitely many measurements. *)
Lemma explains_decidable St T s k : explains St T s k \/ ~ explains St T s k.
Proof.
  rewrite explains_iff.
  set (P j := forall y low high, nth_error (measured s) j = Some (Some y) -> noise_range St s j = Some (low, high) ->
                value low <= y - output St T s k j <= high).
  assert (D : forall j, {P j} + {~ P j}).
  { intro j; unfold P; destruct (nth_error (measured s) j) as [[y|]|]; try now left.
    destruct (noise_range St s j) as [[low high]|]; [|now left].
    destruct (Rle_dec low (y - output St T s k j)), (Rle_dec (y - output St T s k j) high);
      [left; now intros ? ? ? [= <-] [= <- <-]|right; intro H; specialize (H _ _ _ eq_refl eq_refl); lra..]. }
  destruct (Forall_dec P D (seq 0 (length (measured s)))) as [All|Not]; rewrite Forall_forall in *; [left|right].
  - intros j y low high M; apply All; [|easy]; apply in_seq; split; [lia|]; apply nth_error_Some; congruence.
  - intro E; apply Not; intros j _; exact (E j).
Qed.

Section Soundness.
  Variables (St : statement) (log : list sample) (r : region) (T : trajectory) (last : nat).
  Hypothesis Admissible : admissible St log r T last.

  (** The newest of so many samples, and each later one, is taken with the region's own parameters. *)
  Definition sampled_in_range (steps : nat) := (S (onset T) < steps)%nat \/ at_onset T = parameters T (onset T).

  (** The label is true of the trajectory, after so many steps. *)
  Definition labelled (steps : nat) (c : case) :=
    NoDup (known_outliers c) /\ (forall j, In j (known_outliers c) -> outlier St log T j /\ (j < steps)%nat) /\
    if healthy c then (steps <= S (onset T))%nat
    else (onset T <= steps - 2 /\ fst (onset_range c) <= onset T <= snd (onset_range c))%nat /\ sampled_in_range steps.

  (** The case has the trajectory. Its frames are about x: the trajectory's states, or those with θ. *)
  Definition has_with (x : nat -> vector) (steps : nat) (c : case) := labelled steps c /\ forall k, steps = S k -> valid log x (frames c) k.
  Definition has := has_with (state T).

  Record true_moment (m : moment) : Prop := {
    in_time : (now m <= last)%nat;
    is_current : nth_error log (now m) = Some (current m);
    is_previous : match previous m with None => now m = 0%nat | Some s => exists k, now m = S k /\ nth_error log k = Some s end;
    first_holds : holds (first_frame m) (state T 0%nat);
    under_a_priori : forall sizes, a_priori_now m = Some sizes -> bounded sizes (state T (now m));
    earlier_trusted : trusted St (earlier_enclosure m);
    onset_trusted : trusted St (onset_enclosure m);
    has_set_in : earlier_ended m = true -> (onset T < now m)%nat }.

  (** If a case's label is true of the trajectory, so is that of one of its branches. *)
  Lemma branches_sound m c : true_moment m -> labelled (now m) c -> exists d blind,
    In (d, blind) (branches St m c) /\ frames d = frames c /\ labelled (S (now m)) d /\ (blind = false -> explains St T (current m) (now m)).
  Proof.
    intros [Time Current _ _ _ _ _ _] (Distinct & Outliers & Onset); unfold branches; set (k := now m) in *.
    set (recent := filter _ _); set (span := if healthy c then (pred k, _) else _); set (hs := if healthy c && _ then _ else _).
    assert (Recent : NoDup recent /\ forall j, In j recent -> outlier St log T j /\ (j < k < j + window St)%nat).
    { split; [now apply NoDup_filter|]; intros j [I%Outliers L%Nat.ltb_lt]%filter_In; intuition. }
    destruct Recent as [Once Recent].
    assert (exists h, In h hs /\ if h then (S k <= S (onset T))%nat
                       else (onset T <= S k - 2 /\ fst span <= onset T <= snd span)%nat /\ sampled_in_range (S k)) as (h & Ih & H).
    { unfold hs, span, sampled_in_range in *; destruct (healthy c); [|exists false; simpl; intuition lia].
      destruct (le_lt_dec k (onset T)); [exists true|exists false]; destruct (Nat.ltb_spec 0 k); cbn [andb In fst snd]; intuition lia. }
    destruct (explains_decidable St T (current m) k) as [Good|Bad].
    { eexists _, false; split; [apply in_flat_map; exists h; split; [easy|now left]|]; split; [easy|]; split; [|easy].
      split; [easy|]; split; [intros j I%Outliers; intuition lia|easy]. }
    assert (Wider : NoDup (k :: recent)) by (constructor; [intros I%Recent; lia|easy]).
    assert (Outlier : outlier St log T k) by (eexists; eauto).
    replace (is_measured _ && _) with true.
    { eexists _, true; split; [apply in_flat_map; exists h; split; [easy|right; now left]|]; split; [easy|]; split; [|easy].
      split; [constructor; [intros I%Outliers; lia|easy]|]; split; [intros j [<-|I%Outliers]; intuition lia|easy]. }
    symmetry; apply andb_true_intro; split.
    - destruct is_measured eqn:M; [easy|]; destruct Bad; intros j y ? N%nth_error_In.
      enough (is_measured (current m) = true) by congruence; apply existsb_exists; now exists (Some y).
    - destruct (Nat.eqb_spec (window St) 0); [apply orb_true_r|]; apply orb_true_intro; left; apply Nat.ltb_lt.
      apply (few_outliers _ _ _ _ _ Admissible k (k :: recent)); auto; intros j [<-|I%Recent]; intuition lia.
  Qed.

  (** A case whose frames are true is not empty. *)
  Lemma goes_on_sound x c said k cs : valid log x (frames c) k -> goes_on c said = Some cs -> In c cs.
  Proof.
    unfold goes_on; destruct (frames c) as [|f fs]; simpl; [easy|]; intros V%valid_head.
    rewrite (contradicted_sound _ _ V); intros; succeed; now left.
  Qed.

  (** At step 0 the facts of the start record may be cited too. *)
  Lemma with_start_valid m f older : true_moment m -> valid log (state T) (f :: older) (now m) ->
    valid log (state T) ((if previous m then f else assume f (rev (stated (first_frame m)))) :: older) (now m).
  Proof.
    intros [_ _ Previous First _ _ _ _] Valid.
    destruct (previous m); [exact Valid|].
    apply (valid_replace _ _ f); [exact Valid|reflexivity|].
    apply assume_holds; [exact (valid_head _ _ _ _ _ Valid)|].
    rewrite Previous; apply Forall_rev, First.
  Qed.

  Variables (b : box) (E : option enclosure).
  Hypothesis InBox : forall k, (onset T <= k)%nat -> within b (parameters T k).
  Hypothesis Trusted : trusted St E.

  (** A sample is taken with parameters in the box, or in a healthy case perhaps still in the earlier one. *)
  Lemma sampled_within c k : labelled (S k) c ->
    within b (at_sample T k) \/ healthy c = true /\ exists e, earlier r = Some e /\ within e (at_sample T k).
  Proof.
    intros (_ & _ & Onset); unfold at_sample.
    destruct (Nat.eqb_spec k (onset T)) as [->|Other].
    - destruct (healthy c).
      + destruct (at_the_onset _ _ _ _ _ Admissible) as [->|[_ Earlier]]; auto.
      + destruct Onset as [_ [Past| ->]]; [lia|auto].
    - destruct (healthy c).
      + right; split; [easy|]; apply (in_earlier _ _ _ _ _ Admissible); lia.
      + left; apply InBox; lia.
  Qed.

  (** Unless the case allows the fault to set in during its last move, nothing interrupts that move. *)
  Lemma not_interrupted c k : labelled (S (S k)) c -> sets_in_during St r c k = false -> ~ interrupted St r T k.
  Proof.
    unfold sets_in_during; intros (_ & _ & Onset) During [May AtOnset].
    rewrite May in During; destruct (healthy c).
    - lia.
    - apply Nat.leb_gt in During; lia.
  Qed.

  (** The new frame of a case whose label is true holds of the trajectory, and leads back to the case's frames. *)
  Lemma opened_sound m c blind f older : true_moment m -> labelled (S (now m)) c ->
    (forall k, now m = S k -> valid log (state T) (frames c) k) -> (blind = false -> explains St T (current m) (now m)) ->
    opened St r m b E c blind = Some (f, older) -> valid log (state T) (f :: older) (now m).
  Proof.
    intros [Time Current Previous First Prior Earlier OnsetTrusted _] Label Valid Explains; unfold opened.
    pose proof Label as (_ & _ & Onset).
    destruct (if healthy c then _ else _) as [[mover enclosure]|] eqn:Mover; [|easy].
    destruct alternatives_of as [options|] eqn:Options; [|easy].
    assert (Moves : trusted St enclosure /\ forall k, (if healthy c then k < onset T else onset T <= k)%nat -> within mover (parameters T k)).
    { destruct (healthy c); succeed; split; auto; intros k (e & ? & ?)%(in_earlier _ _ _ _ _ Admissible); congruence. }
    destruct Moves as [Trust Moves].
    assert (Holds : forall sides back u, inside sides (state T (now m)) ->
      holds (assume (blank sides {| back := back; applied := u; alternatives := options; a_priori := a_priori_now m; origin := None |})
                    (strips St (current m) blind)) (state T (now m))).
    { intros; apply assume_holds; [|apply strips_sound; [easy|now apply (keeps_constraints _ _ _ _ _ Admissible)]].
      apply blank_holds; [easy|]; split; [|now split]; simpl; intro.
      destruct (sampled_within _ _ Label) as [Within|(Healthy & e & Fault & Within)].
      - apply (alternatives_sound _ _ _ _ _ Explains _ b _ _ Options); auto; destruct (healthy c); simpl; auto.
      - rewrite Healthy, Fault in *; injection Mover as <- _.
        apply (alternatives_sound _ _ _ _ _ Explains _ e _ _ Options); simpl; auto. }
    destruct (previous m) as [s|]; [|intros [= <- <-]; constructor; apply Holds; rewrite Previous; apply First].
    destruct Previous as (k & Now & Sample); specialize (Valid _ Now); destruct (frames c) as [|before fs]; [easy|].
    rewrite Now in *; cbn [pred].
    destruct (if sets_in_during _ _ _ _ then _ else _) as [model|] eqn:Model; [|easy].
    destruct images eqn:Images; [|easy]; intros [= <- <-].
    apply valid_newer with (s := s); auto using inside_unknown, valid_shorter.
    eapply images_sound; [apply Images|apply (valid_head _ _ _ _ _ Valid)|].
    pose proof (move_time_is_duration St log s k _ Current) as Duration.
    destruct (sets_in_during St r c k) eqn:During.
    - apply andb_prop in During as [[May Faulty%negb_true_iff]%andb_prop _]; rewrite Faulty in Onset.
      apply (onset_model_sound _ _ _ _ _ _ _ Admissible Time Sample _ _ _ Model Duration May OnsetTrusted).
      apply (in_range _ _ _ _ _ Admissible); lia.
    - apply (model_of_sound _ _ _ _ _ _ _ Admissible Time Sample _ _ _ _ Model Duration Trust (not_interrupted _ _ Label During)).
      apply Moves; destruct (healthy c); lia.
  Qed.

  (** A branch that has the trajectory is not left out, and still has it with its new facts. *)
  Lemma extended_sound m c blind record cs : true_moment m -> labelled (S (now m)) c ->
    (forall k, now m = S k -> valid log (state T) (frames c) k) -> (blind = false -> explains St T (current m) (now m)) ->
    extended St r m b E (c, blind) record = Some cs -> exists d, In d cs /\ has (S (now m)) d.
  Proof.
    intros M Label Valid Explains; unfold extended; destruct record as [record|].
    2: { destruct (earlier_ended m) eqn:Ended; [apply (has_set_in _ M) in Ended|easy]; destruct Label as (_ & _ & ?), (healthy c); [lia|easy]. }
    destruct opened as [[f older]|] eqn:Open; [|easy].
    apply opened_sound in Open; auto; destruct establish as [g|] eqn:Derived; [|easy]; apply (establish_sound _ _ _ _ _ _ _ Open) in Derived.
    destruct (establish _ _ (claimed _)) as [h|] eqn:Claimed; [|easy]; intro Goes.
    apply (establish_sound log (state T) _ (now m)) in Claimed.
    - eexists; split; [eapply goes_on_sound, Goes; apply Claimed|]; split; [apply Label|now intros ? [= <-]].
    - exact (with_start_valid _ _ _ M Derived).
  Qed.

  (** A merged case has the trajectory if one of its members has. *)
  Lemma merge_sound x cases record cs i c k : merge cases record = Some cs -> In i (members record) -> nth_error cases i = Some c ->
    has_with x (S k) c -> exists d, In d cs /\ has_with x (S k) d.
  Proof.
    unfold merge; intros H Member Nth ((_ & Outliers & Onset) & Valid); specialize (Valid _ eq_refl).
    destruct map_all as [own|] eqn:Own; [|easy]; destruct (map_all_in _ _ _ _ Own Member) as (c' & ? & Ic); replace c' with c in * by congruence.
    destruct (hd_error own) as [first|]; [|easy]; destruct (hd_error _) as [f|]; [|easy]; destruct (forallb _ own) eqn:All in H; [|easy].
    rewrite forallb_forall in All; destruct (andb_prop _ _ (All _ Ic)) as [Same%eqb_prop Rows].
    destruct establish as [g|] eqn:Further; [|easy]; unfold newest_proves in Rows; destruct (frames c); [easy|].
    apply (proves_sound _ _ _ (valid_head _ _ _ _ _ Valid)) in Rows; apply (establish_alone _ _ _ (x k)) in Further.
    - eexists; split; [eapply goes_on_sound, H; constructor; apply Further|]; split; [|intros ? [= <-]; now constructor].
      split; [destruct own; [constructor|apply NoDup_nodup]|]; split; [eauto using shared_spec|].
      pose proof (spanned_spec _ _ Ic); cbn [healthy onset_range]; rewrite <- Same; destruct (healthy c); intuition lia.
    - now apply stated_rows_hold.
  Qed.

  (** Merging loses no trajectory. *)
  Lemma merged_sound x cases records cs c k : merged cases records = Some cs -> In c cases ->
    has_with x (S k) c -> exists d, In d cs /\ has_with x (S k) d.
  Proof.
    unfold merged; intros H (i & Nth)%In_nth_error Has; destruct map_all as [new|] eqn:New; succeed.
    destruct (existsb (Nat.eqb i) (flat_map members records)) eqn:Taken.
    - apply existsb_exists in Taken as (j & (record & Ir & Member)%in_flat_map & <-%Nat.eqb_eq).
      destruct (map_all_in _ _ _ _ New Ir) as (own & Merge & ?); destruct (merge_sound _ _ _ _ _ _ _ Merge Member Nth Has) as (d & ? & ?).
      exists d; rewrite in_app_iff, in_concat; eauto 6.
    - exists c; split; [|easy]; apply in_app_iff; left; apply in_flat_map; exists i; rewrite Taken, Nth; split; [|now left].
      apply in_seq; split; [lia|]; apply nth_error_Some; congruence.
  Qed.

  Theorem advance_cases_sound m cases records merges cs c : true_moment m -> advance_cases St r m b E cases records merges = Some cs ->
    In c cases -> has (now m) c -> exists d, In d cs /\ has (S (now m)) d.
  Proof.
    unfold advance_cases; intros M H I [Label Valid]; destruct zip_all as [alive|] eqn:Alive; [|easy].
    destruct (branches_sound _ _ M Label) as (d & blind & Branch & Frames & Label' & Explains); rewrite <- Frames in Valid.
    apply (zip_all_in _ _ _ _ (d, blind)) in Alive as (record & own & Extended & _ & ?); [|apply in_flat_map; eauto].
    apply extended_sound in Extended as (e & ? & ?); auto; eapply merged_sound; eauto; apply in_concat; eauto.
  Qed.
End Soundness.
