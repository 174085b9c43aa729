(** The checker, one line at a time. *)

From Svo Require Export Onset Audit Lines.

(** The last step that a region's witnesses explain, and the values that they give the parameters. *)
Definition explanation := (nat * list (list number))%type.

Record entry := { its_track : track; its_past : past; its_explanation : option explanation; its_bounds : option (limits * list number) }.

(** [kept] has the samples so far, newest first, unless they are too many for a witness or for looking back. *)
Record machine := {
  start_frame : frame; taken : nat; newest : option sample; kept : option (list sample); entries : list entry;
  its_checks : checks }.

Definition begin (h : header) (claims : list claim) : option machine :=
  do f <- start (initial (says h)) (states h) claims;
  let entry r := {| its_track := new_track (says h) (input_width h) r; its_past := no_past; its_explanation := None; its_bounds := None |} in
  Some {| start_frame := f; taken := 0; newest := None; kept := Some []; entries := map entry (regions (says h));
          its_checks := no_checks |}.

(** Whether a fault's earlier region has been discarded before the step that comes next. *)
Definition ended (others : list entry) (t : track) : bool :=
  existsb (fun e => let own := its_track e in
                    match earlier (followed t), earlier (followed own), cells own, steps own with
                    | Some b, None, [], S k => (k <? steps t)%nat && contained b (range (followed own))
                    | _, _, _, _ => false
                    end) others.

Definition explained_by (St : statement) (r : region) (log : list sample) (witnesses : list witness) : option explanation :=
  check forallb (is_witness St r log) witnesses; Some (pred (length log), flat_map (final_values r log) witnesses).

Definition take (h : header) (m : machine) (l : line) (e : entry) : option entry :=
  let t := its_track e in
  let mine region := String.eqb (name (followed t)) region in
  match l with
  | StepLine region record audited =>
      if mine region then
        do s <- newest m; check (S (steps t) =? taken m)%nat;
        do next <- advance (says h) (start_frame m) (remembers h) (ended (entries m) t) s record t;
        let p := {| its_sample := s; its_record := record; old_track := t; next_track := next |} in
        check forallb (judges (says h) (start_frame m) (remembers h) (kept m) p) audited;
        Some {| its_track := next; its_past := remember next (its_past e); its_explanation := its_explanation e; its_bounds := its_bounds e |}
      else Some e
  | SetLine region k X => if mine region then check (steps t =? S k)%nat && proves_set X t; Some e else Some e
  | BackLine region record =>
      if mine region then
        do log <- kept m; do p <- look_back (says h) (start_frame m) log t (its_past e) record;
        Some {| its_track := t; its_past := p; its_explanation := its_explanation e; its_bounds := its_bounds e |}
      else Some e
  | SmoothedLine region k X => if mine region then check proves_smoothed t (its_past e) k X; Some e else Some e
  | ClosingLine region witnesses boundedness =>
      if mine region then
        do explained <- match witnesses with
                        | [] => Some None
                        | _ => do log <- kept m; do own <- explained_by (says h) (followed t) (rev log) witnesses;
                               check (fst own =? pred (taken m))%nat; Some (Some own)
                        end;
        do bounds <- match boundedness with
                     | None => Some None
                     | Some b => check proves_bounds (says h) (start_frame m) (under b) (by_norms b) (sizes b) t; Some (Some (under b, sizes b))
                     end;
        Some {| its_track := t; its_past := its_past e; its_explanation := explained; its_bounds := bounds |}
      else Some e
  | _ => Some e
  end.

(** A region after sample k, at which a separation's tests may discard it. *)
Definition after_tests (c : checks) (k : nat) (s : sample) (e : entry) : entry :=
  let t := its_track e in
  if (0 <? length (cells t))%nat && is_tested_out c k (followed t) then
    {| its_track := tested_out k s t; its_past := forgotten; its_explanation := its_explanation e; its_bounds := its_bounds e |}
  else e.

(** That changes neither its region nor its explanation. *)
Lemma after_tests_keeps c k s e :
  followed (its_track (after_tests c k s e)) = followed (its_track e) /\ its_explanation (after_tests c k s e) = its_explanation e.
Proof. unfold after_tests; now destruct (_ && _). Qed.

(** No sample may come after a witness, which thus explains the whole log. *)
Definition step (h : header) (m : machine) (l : line) : option machine :=
  do c <- next_checks h (start_frame m) (taken m) (its_checks m) l;
  match l with
  | SampleLine s =>
      check forallb (fun e => if its_explanation e then false else true) (entries m);
      Some {| start_frame := start_frame m; taken := S (taken m); newest := Some s; its_checks := c;
              entries := map (after_tests c (taken m) s) (entries m);
              kept := do log <- kept m; check (taken m <? most_kept)%nat; Some (s :: log) |}
  | _ => do es <- map_all (take h m l) (entries m);
         Some {| start_frame := start_frame m; taken := taken m; newest := newest m; kept := kept m; entries := es;
                 its_checks := c |}
  end.

Fixpoint run (h : header) (m : machine) (lines : list line) : option machine :=
  match lines with [] => Some m | l :: lines => do m <- step h m l; run h m lines end.

Definition verdict_of (e : entry) : verdict :=
  let t := its_track e in
  {| about := followed t; discarded := match values_left t (its_past e), steps t with [], S k => Some k | _, _ => None end;
     explained := if its_explanation e then true else false;
     attained := match its_explanation e with Some (_, all) => all | None => [] end;
     bounds := its_bounds e;
     reached := pred (steps t); boxes_left := values_left t (its_past e); outliers := shared (cases_of t); onset_within := onset_of t |}.

Definition sets_in_lines := flat_map (fun l => match l with SetLine region k X => [(region, k, X)] | _ => [] end).
Definition smoothed_in := flat_map (fun l => match l with SmoothedLine region k X => [(region, k, X)] | _ => [] end).
Definition audits_in := flat_map (fun l => match l with StepLine region _ all => map (fun a => (region, judged a)) all | _ => [] end).

Definition files_of (h : header) (lines : list line) :=
  {| assumed := says h; samples := samples_in lines;
     sets := sets_in_lines lines; smoothed := smoothed_in lines; audits := audits_in lines |}.

Lemma along_samples (later kept : list sample) : along (fun s k => nth_error (rev kept ++ later) k = Some s) kept.
Proof.
  revert later; induction kept as [|s older IH]; intro later; [easy|]; cbn [rev]; rewrite <- app_assoc; split; [|apply IH].
  now rewrite nth_error_app2, rev_length, Nat.sub_diag by now rewrite rev_length.
Qed.

Definition is_explanation St log (r : region) (own : explanation) :=
  let (k, all) := own in
  (exists T, admissible St log r T k) /\
  forall p, In p all -> exists T, admissible St log r T k /\ (onset T <= k)%nat /\ parameters T k = vector_of p.

Lemma explained_by_sound St log later r first further own :
  explained_by St r log (first :: further) = Some own -> is_explanation St (log ++ later) r own.
Proof.
  unfold explained_by; set (witnesses := first :: further); intro Explained.
  destruct forallb eqn:All; [rewrite forallb_forall in All|easy].
  replace own with (pred (length log), flat_map (final_values r log) witnesses) by congruence; split.
  - destruct (witness_sound _ _ _ first later (All _ (or_introl eq_refl))) as (T & Fits & _); now exists T.
  - intros p (w & Passes%All & Final)%in_flat_map.
    destruct (witness_sound _ _ _ w later Passes) as (T & Fits & Values); exists T; auto.
Qed.

(** Each explanation reaches the newest sample. *)
Definition explains_last (m : machine) :=
  forall e k all, In e (entries m) -> its_explanation e = Some (k, all) -> k = pred (taken m).

(** A line leaves an explanation as it is, or gives one of all the samples. *)
Lemma take_explains h m l e e' k all : take h m l e = Some e' -> its_explanation e' = Some (k, all) ->
  its_explanation e = Some (k, all) \/ k = pred (taken m).
Proof.
  unfold take; intros Taken Own; destruct l as [| | | | |region witnesses boundedness| | |].
  1-5, 7-9: left; succeed; exact Own.
  destruct String.eqb; [right|left; congruence].
  destruct (match witnesses with [] => _ | _ => _ end) as [explained|] eqn:Witness; [|easy].
  destruct (match boundedness with None => _ | _ => _ end); [injection Taken as <-|easy].
  cbn [its_explanation] in Own; subst explained.
  destruct witnesses, (kept m); try easy.
  destruct explained_by as [own|]; [|easy].
  destruct (Nat.eqb_spec (fst own) (pred (taken m))) as [<-|]; [|easy].
  now injection Witness as ->.
Qed.

(** So that stays true. *)
Lemma run_explains_last h lines : forall m final, run h m lines = Some final -> explains_last m -> explains_last final.
Proof.
  induction lines as [|l lines IH]; cbn [run]; intros m final Run Last; [now injection Run as <-|].
  destruct (step h m l) as [next|] eqn:Step; [apply (IH _ _ Run); unfold step in Step|easy].
  destruct next_checks as [c|]; [|easy].
  assert (Taken : forall es, map_all (take h m l) (entries m) = Some es ->
            forall e k all, In e es -> its_explanation e = Some (k, all) -> k = pred (taken m)).
  { intros es All e k all (old & Taken & Listed)%(map_all_from _ _ _ _ All) Own.
    destruct (take_explains _ _ _ _ _ _ _ Taken Own); eauto. }
  destruct l; try (destruct map_all; [injection Step as <-; exact (Taken _ eq_refl)|easy]).
  destruct forallb eqn:Unexplained; [injection Step as <-|easy].
  rewrite forallb_forall in Unexplained; intros ? k all (e & <- & Listed%Unexplained)%in_map_iff Own.
  rewrite (proj2 (after_tests_keeps _ _ _ _)) in Own; now rewrite Own in Listed.
Qed.

Section Soundness.
  Variables (h : header) (lines : list line).
  Let St := says h.
  Let log := samples_in lines.

  (** The line claims a set for region r at step k, of the trajectories that fit the samples up to [last]. *)
  Definition claims_set (r : region) (l : line) (k : nat) (X : set) (last : nat) :=
    l = SetLine (name r) k X /\ last = k \/ l = SmoothedLine (name r) k X /\ last = pred (length log).

  Definition set_holds (r : region) (l : line) := forall k X T last, claims_set r l k X last -> admissible St log r T last ->
    satisfies (facets X) (state T k) /\ within (bounding_box X) (state T k).

  Definition audits_hold (r : region) (l : line) := forall record audited a,
    l = StepLine (name r) record audited -> In a audited -> is_right St log r (judged a).

  Definition entry_holds (start : frame) (e : entry) :=
    let r := followed (its_track e) in
    tracks St start log (its_track e) /\ past_holds St log (its_track e) (its_past e) /\
    (forall own, its_explanation e = Some own -> is_explanation St log r own) /\
    (forall L sizes other T k, its_bounds e = Some (L, sizes) -> Forall (keeps_to L) other -> (k < length other)%nat ->
       admissible St other r T k -> bounded sizes (state T k)).

  Record invariant (before : list line) (m : machine) : Prop := {
    start_holds : forall x, starts_in (initial St) x -> holds (start_frame m) x;
    counts : taken m = length (samples_in before);
    is_newest : forall s, newest m = Some s -> nth_error log (pred (taken m)) = Some s;
    has_kept : forall all, kept m = Some all -> rev all = samples_in before;
    has_regions : map (fun e => followed (its_track e)) (entries m) = regions St;
    entries_hold : forall e, In e (entries m) -> entry_holds (start_frame m) e;
    sets_hold : forall r l, In r (regions St) -> In l before -> set_holds r l;
    entries_alike : forall e, In e (entries m) -> tracks_alike St (start_frame m) log (its_track e);
    all_audits_hold : forall r l, In r (regions St) -> In l before -> audits_hold r l;
    has_checks : checks_hold h before (its_checks m) }.

  (** Once its earlier region has been discarded, a fault has set in. That is so for any log that begins alike. *)
  Lemma ended_sound before m t other T last : invariant before m -> alike (steps t) log other -> ended (entries m) t = true ->
    admissible St other (followed t) T last -> (steps t <= last)%nat -> (onset T < steps t)%nat.
  Proof.
    intros Invariant Alike (e & Listed & Test)%existsb_exists Admissible Time; cbn zeta in Test.
    destruct (earlier (followed t)) eqn:Fault; [|easy].
    destruct (earlier (followed (its_track e))) eqn:NoFault; [easy|].
    destruct (cells (its_track e)) eqn:Cells; [|easy].
    destruct (steps (its_track e)) as [|k] eqn:Steps; [easy|].
    apply andb_prop in Test as [Before%Nat.ltb_lt Contained].
    destruct (le_lt_dec (onset T) k); [lia|].
    destruct (before_onset _ _ _ _ _ _ _ k Admissible Fault Contained NoFault) as (U & Fits); [lia|easy|].
    assert (Tracks : tracks St (start_frame m) other (its_track e)).
    { apply (entries_alike _ _ Invariant _ Listed).
      intros j Earlier; apply Alike; lia. }
    now destruct (discard_sound _ _ _ _ _ U Tracks Steps Cells).
  Qed.

  (** A region's step loses no trajectory, of any log that begins alike. *)
  Lemma advance_alike before m e s region record audited next (t := its_track e) :
    invariant before m -> In e (entries m) -> is_trusted St (StepLine region record audited) -> nth_error log (steps t) = Some s ->
    advance St (start_frame m) (remembers h) (ended (entries m) t) s record t = Some next ->
    forall other, alike (steps next) log other -> tracks St (start_frame m) other next /\ followed next = followed t.
  Proof.
    intros Invariant Listed Trusted Sample Advance other Alike.
    rewrite (advance_counts _ _ _ _ _ _ _ _ Advance) in Alike.
    assert (Before : alike (steps t) log other) by (intros j Earlier; apply Alike; lia).
    apply (advance_sound St _ (start_holds _ _ Invariant) other _ _ _ _ _ _ Advance).
    - now rewrite Alike by lia.
    - intros Ended T last; exact (ended_sound _ _ _ _ _ _ Invariant Before Ended).
    - exact (fun E => Trusted _ _ _ E eq_refl).
    - exact (entries_alike _ _ Invariant _ Listed _ Before).
  Qed.

  (** Only a region's own step changes its track, or has verdicts on its audited sets. *)
  Lemma take_other m l e e' : take h m l e = Some e' ->
    (exists record audited, l = StepLine (name (followed (its_track e))) record audited) \/
    its_track e' = its_track e /\ audits_hold (followed (its_track e)) l.
  Proof.
    unfold take, audits_hold; intro Taken.
    destruct l as [|region record audited| | | | | | |].
    2: destruct (String.eqb_spec (name (followed (its_track e))) region) as [<-|Other]; [eauto|].
    all: right; split; [now succeed|congruence].
  Qed.

  (** After a line the track still rests only on the samples that it has taken, and the line's verdicts are right. *)
  Lemma take_audits before l after m e e' : lines = before ++ l :: after -> invariant before m -> is_trusted St l ->
    In e (entries m) -> take h m l e = Some e' ->
    tracks_alike St (start_frame m) log (its_track e') /\ audits_hold (followed (its_track e)) l.
  Proof.
    intros Lines Invariant Trusted Listed Taken.
    pose proof (entries_alike _ _ Invariant _ Listed) as Old.
    destruct (take_other _ _ _ _ Taken) as [(record & audited & ->)|[-> Audits]]; [|now split].
    unfold take in Taken; rewrite String.eqb_refl in Taken.
    destruct (newest m) as [s|] eqn:Sample; [apply (is_newest _ _ Invariant) in Sample|easy].
    destruct (Nat.eqb_spec (S (steps (its_track e))) (taken m)) as [Count|]; [rewrite <- Count in Sample|easy].
    destruct advance as [next|] eqn:Advance; [|easy].
    destruct forallb eqn:Judged; [rewrite forallb_forall in Judged|easy].
    injection Taken as <-.
    pose proof (advance_alike _ _ _ _ _ _ _ _ Invariant Listed Trusted Sample Advance) as New.
    split; [intros other Alike; now apply New|].
    intros ? ? a [= <- <-] Accepted%Judged.
    destruct (New log) as [Tracks Same]; [easy|].
    apply (judges_sound St _ _ log (start_holds _ _ Invariant)) in Accepted; try assumption.
    - exact (advance_counts _ _ _ _ _ _ _ _ Advance).
    - intros E Mentioned; apply (Trusted _ _ _ E eq_refl); now do 3 right.
    - intros all ->%(has_kept _ _ Invariant).
      eexists; unfold log; rewrite Lines; apply flat_map_app.
  Qed.

  Lemma take_sound before l after m e e' : lines = before ++ l :: after -> invariant before m -> is_trusted St l ->
    In e (entries m) -> take h m l e = Some e' ->
    followed (its_track e') = followed (its_track e) /\ entry_holds (start_frame m) e' /\ set_holds (followed (its_track e)) l.
  Proof.
    intros Lines Invariant Trusted Listed; pose proof Invariant as [Start _ Newest Kept _ Entries _ _ _ _].
    pose proof (Entries _ Listed) as Holds; pose proof Holds as (Tracks & Past & Explained & Bounded); unfold take.
    assert (Log : log = samples_in before ++ samples_in (l :: after)) by (unfold log; rewrite Lines; apply flat_map_app).
    destruct l as [|region record audited|region k X|region record|region k X|region witnesses boundedness| | |];
      try destruct (String.eqb_spec (name (followed (its_track e))) region);
      try (intros [= <-]; do 2 (split; [easy|]); intros ? ? ? ? [[[=] _]|[[=] _]]; congruence).
    - destruct (newest m) as [s|]; [|easy]; destruct (Nat.eqb_spec (S (steps (its_track e))) (taken m)) as [Count|]; [|easy].
      destruct advance as [t|] eqn:Advance; [|easy]; destruct forallb; [|easy]; intros [= <-]; rewrite <- Count in Newest.
      pose proof (advance_counts _ _ _ _ _ _ _ _ Advance) as Counted.
      apply (advance_sound St _ Start log) in Advance as [Tracks' Same]; auto.
      + pose proof (remember_sound _ _ _ _ _ _ Past Tracks' Same Counted) as Past'.
        split; [easy|]; split; [|now intros ? ? ? ? [[[=] _]|[[=] _]]].
        unfold entry_holds; cbn [its_track its_past its_explanation its_bounds]; now rewrite Same.
      + intros Ended T last; now apply (ended_sound _ _ _ _ _ _ Invariant).
      + exact (fun E => Trusted _ _ _ E eq_refl).
    - destruct (_ && _) eqn:Test; [|easy]; intros [= <-]; apply andb_prop in Test as [Steps%Nat.eqb_eq Proves]; do 2 (split; [easy|]).
      intros ? ? T ? [[[= _ <- <-] ->]|[[=] _]]; now apply (proves_set_sound _ _ _ _ _ _ _ Tracks).
    - destruct (kept m) as [all|]; [|easy]; destruct look_back as [p|] eqn:Looked; [|easy]; intros [= <-].
      apply (look_back_sound St _ log Start) in Looked; [|rewrite Log, <- (Kept _ eq_refl); apply along_samples|easy..].
      split; [easy|]; split; [easy|now intros ? ? ? ? [[[=] _]|[[=] _]]].
    - destruct proves_smoothed eqn:Proves; [|easy]; intros [= <-]; do 2 (split; [easy|]).
      intros ? ? T ? [[[=] _]|[[= _ <- <-] ->]]; exact (proves_smoothed_sound _ _ _ _ _ _ _ _ Proves Tracks Past).
    - destruct (match witnesses with [] => _ | _ => _ end) as [explained|] eqn:Witness; [|easy].
      destruct (match boundedness with None => _ | _ => _ end) as [bounds|] eqn:Bounds; [|easy]; intros [= <-].
      split; [easy|]; split; [|now intros ? ? ? ? [[[=] _]|[[=] _]]].
      do 2 (split; [easy|]); cbn [its_track its_explanation its_bounds]; split.
      + intros own ->; destruct witnesses; [easy|]; destruct (kept m) as [all|]; [|easy].
        destruct explained_by eqn:Fit; [|easy]; destruct Nat.eqb; [|easy]; injection Witness as <-.
        rewrite Log, <- (Kept _ eq_refl); eapply explained_by_sound, Fit.
      + intros L own other T k ->; destruct boundedness; [|easy]; destruct proves_bounds eqn:B; [|easy]; injection Bounds as <- <-.
        eapply proves_bounds_sound; eauto; apply Tracks.
  Qed.

  (** A separation's tests lose no trajectory, of any log that begins alike. *)
  Lemma after_tests_sound before s after m c e : lines = before ++ SampleLine s :: after -> invariant before m ->
    checks_hold h (before ++ [SampleLine s]) c -> In e (entries m) ->
    let next := after_tests c (taken m) s e in
    entry_holds (start_frame m) next /\ tracks_alike St (start_frame m) log (its_track next).
  Proof.
    intros Lines Invariant Checks Listed; pose proof (entries_hold _ _ Invariant _ Listed) as Holds.
    unfold after_tests; destruct (_ && _) eqn:Test; [|split; [exact Holds|now apply Invariant]].
    apply andb_prop in Test as [_ Out]; destruct Holds as (Tracks & _ & Others).
    assert (Samples : samples_in (before ++ [SampleLine s]) = samples_in before ++ [s]) by apply flat_map_app.
    assert (Log : log = (samples_in before ++ [s]) ++ samples_in after).
    { unfold log, samples_in; now rewrite Lines, flat_map_app, <- app_assoc. }
    assert (Alike : tracks_alike St (start_frame m) log (tested_out (taken m) s (its_track e))).
    { intros other Same; cbn [tested_out steps] in Same; rewrite (counts _ _ Invariant) in *.
      assert (Begins : forall j own, nth_error (samples_in before ++ [s]) j = Some own -> nth_error other j = Some own).
      { intros j own Sample; assert (Time : (j < length (samples_in before ++ [s]))%nat) by (apply nth_error_Some; congruence).
        rewrite Same, Log, nth_error_app1; trivial; rewrite app_length in Time; cbn [length] in Time; lia. }
      apply (tested_out_tracks _ _ _ _ _ _ _ Tracks); [apply Begins; now rewrite nth_error_app2, Nat.sub_diag|].
      intros T last; apply (is_tested_out_sound _ _ _ _ _ _ _ _ Out Checks); [|now rewrite Samples].
      fold St; rewrite <- (has_regions _ _ Invariant); now apply (in_map (fun e => followed (its_track e))). }
    split; [|exact Alike]; split; [now apply Alike|]; split; [now split|exact Others].
  Qed.

  Lemma step_sound before l after m m' : lines = before ++ l :: after -> invariant before m -> step h m l = Some m' -> invariant (before ++ [l]) m'.
  Proof.
    intros Lines Invariant H; pose proof Invariant as [Start Count Newest Kept Regions Entries Sets Alike Audits Checks].
    unfold step in H; destruct next_checks as [c|] eqn:Next; [rewrite Count in Next|discriminate].
    destruct (next_checks_sound _ _ _ _ _ _ Next Start Checks) as [Checked Trusted].
    assert (Samples : samples_in (before ++ [l]) = samples_in before ++ match l with SampleLine s => [s] | _ => [] end)
      by (unfold samples_in; rewrite flat_map_app; simpl; now rewrite app_nil_r).
    assert (Cases : (exists s, l = SampleLine s) \/ samples_in (before ++ [l]) = samples_in before /\
      exists es, map_all (take h m l) (entries m) = Some es /\
                 m' = {| start_frame := start_frame m; taken := taken m; newest := newest m; kept := kept m; entries := es;
                         its_checks := c |}).
    { destruct l; [eauto|right; rewrite Samples, app_nil_r; succeed; eauto..]. }
    destruct Cases as [[s ->]|(Same & es & All & ->)].
    - destruct forallb; [|easy].
      pose proof (fun e => after_tests_sound _ _ _ _ _ e Lines Invariant Checked) as Tested.
      injection H as <-; constructor; cbn [start_frame taken newest kept entries its_checks pred]; auto.
      + rewrite Samples, app_length; simpl; lia.
      + intros ? [= <-]; unfold log; rewrite Lines; unfold samples_in; rewrite flat_map_app; fold samples_in.
        now rewrite nth_error_app2, Count, Nat.sub_diag by lia.
      + intros all K; destruct (kept m); [|easy]; destruct Nat.ltb; [|easy]; injection K as <-; simpl; now rewrite Samples, Kept.
      + rewrite map_map, <- Regions; apply map_ext; intro e; apply after_tests_keeps.
      + intros ? (e & <- & Listed)%in_map_iff; now apply Tested.
      + intros r l I [Old|[<-|[]]]%in_app_iff; [auto|now intros ? ? ? ? [[[=] _]|[[=] _]]].
      + intros ? (e & <- & Listed)%in_map_iff; now apply Tested.
      + intros r l I [Old|[<-|[]]]%in_app_iff; [auto|discriminate].
    - pose proof (fun e e' => take_audits _ _ _ _ e e' Lines Invariant Trusted) as TakeAudits.
      pose proof (fun e e' => take_sound _ _ _ _ e e' Lines Invariant Trusted) as Take.
      constructor; cbn [start_frame taken newest kept entries its_checks]; rewrite ?Same; auto.
      + rewrite <- Regions; clear - All Take; revert es All; induction (entries m) as [|e rest IH]; simpl; intros; succeed; [easy|].
        simpl in *; f_equal; [eapply Take|apply IH]; eauto.
      + intros e' (e & ? & ?)%(map_all_from _ _ _ _ All); eapply Take; eauto.
      + intros r own I [Old|[<-|[]]]%in_app_iff; [auto|]; rewrite <- Regions in I; apply in_map_iff in I as (e & <- & I).
        destruct (map_all_in _ _ _ _ All I) as (e' & ? & _); eapply Take; eauto.
      + intros e' (e & Taken & Listed)%(map_all_from _ _ _ _ All).
        apply (TakeAudits _ _ Listed Taken).
      + intros r own InRegions [Old|[<-|[]]]%in_app_iff; [auto|].
        rewrite <- Regions in InRegions; apply in_map_iff in InRegions as (e & <- & Listed).
        destruct (map_all_in _ _ _ _ All Listed) as (e' & Taken & _).
        apply (TakeAudits _ _ Listed Taken).
  Qed.

  Lemma run_sound after : forall before m m', lines = before ++ after -> invariant before m -> run h m after = Some m' -> invariant lines m'.
  Proof.
    induction after as [|l after IH]; simpl; intros before m m' Lines Invariant H; [injection H as <-; now rewrite Lines, app_nil_r|].
    destruct step eqn:Step; [|easy]; eapply (IH (before ++ [l])); eauto using step_sound; now rewrite <- app_assoc.
  Qed.

  (** The invariant holds at the start, and so after all the lines. *)
  Lemma run_invariant claims first final : begin h claims = Some first -> run h first lines = Some final -> invariant lines final.
  Proof.
    unfold begin; destruct start eqn:Start; [|easy]; intros [= <-] Run.
    refine (run_sound lines [] _ _ eq_refl _ Run); constructor; cbn [start_frame taken newest kept entries its_checks]; try easy.
    - intros; eapply start_sound; eauto.
    - now intros ? [= <-].
    - rewrite map_map; apply map_id.
    - intros e (r & <- & _)%in_map_iff; split; [apply new_track_tracks|]; split; [now apply no_past_holds|easy].
    - intros e (r & <- & _)%in_map_iff other _; apply new_track_tracks.
  Qed.

  Theorem machine_correct claims first final : begin h claims = Some first -> run h first lines = Some final ->
    correct (files_of h lines) (map verdict_of (entries final)).
  Proof.
    intros Begin Run.
    assert (Last : explains_last final).
    { unfold begin in Begin; destruct start; [injection Begin as <-|easy].
      apply (run_explains_last _ _ _ _ Run); now intros e k all (r & <- & _)%in_map_iff. }
    destruct (run_invariant _ _ _ Begin Run) as [_ Count _ _ Regions Entries Sets _ Audits _].
    unfold explains_last in Last; rewrite Count in Last.
    split; [|split; [|split; [|split; [now rewrite map_map|]]]].
    - intros r k X T I (l & Il & Own)%in_flat_map; destruct l; try easy; destruct Own as [[= -> -> ->]|[]].
      apply (Sets r _ I Il); now left.
    - intros r k X T I (l & Il & Own)%in_flat_map; destruct l; try easy; destruct Own as [[= -> -> ->]|[]].
      apply (Sets r _ I Il); now right.
    - intros r J InRegions (l & InLines & Own)%in_flat_map; destruct l; try easy.
      apply in_map_iff in Own as (a & [= -> <-] & Listed).
      exact (Audits r _ InRegions InLines _ _ _ eq_refl Listed).
    - intros v (e & <- & Listed)%in_map_iff; destruct (Entries _ Listed) as (Tracks & Past & Explained & Bounded).
      pose proof (fun T => values_left_sound _ _ _ _ _ T Tracks Past) as Left.
      assert (Discard : forall k T, discarded (verdict_of e) = Some k -> ~ admissible St log (followed (its_track e)) T k).
      { simpl; intros k T Discarded A; destruct values_left; [|easy]; destruct (steps _); [easy|]; injection Discarded as ->.
        now destruct (Left T A) as (b & [] & _). }
      split; [exact Discard|]; split; [|split; [|split; [|split; [easy|]]]]; simpl.
      + intros k later when T Discarded Later Fits.
        apply (Discard k T Discarded), (admissible_earlier _ _ _ _ _ _ _ Fits); [lia|].
        intros j Earlier; apply log_at_alike; lia.
      + destruct (its_explanation e) as [[k all]|] eqn:Own; [intros _|easy].
        rewrite (Last _ _ _ Listed Own) in Explained; apply (Explained _ eq_refl).
      + destruct (its_explanation e) as [[k all]|] eqn:Own; [|easy].
        rewrite (Last _ _ _ Listed Own) in Explained; apply (Explained _ eq_refl).
      + intros T A; destruct (known_sound _ _ _ _ _ Tracks A) as (_ & Outliers & Span).
        split; [exact (Left T A)|]; split; [exact Outliers|]; intros ? ?; apply (Span (_, _)).
  Qed.
End Soundness.
