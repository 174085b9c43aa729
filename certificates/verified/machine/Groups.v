(** Which measurements a fact may rest on, if some samples are outliers. Among disjoint groups of samples that outnumber
    the outliers which they can hold, one has none. *)

From Svo Require Export Cases.
Local Open Scope nat_scope.

Definition listed (j : nat) (l : list nat) := existsb (Nat.eqb j) l.

(** No sample is in two of the groups. *)
Fixpoint disjoint (groups : list (list nat)) : bool :=
  match groups with
  | [] => true
  | group :: others => let later := concat others in forallb (fun j => negb (listed j later)) group && disjoint others
  end.

Section Rules.
  Variables (St : statement) (proved_outliers : list nat).

  (** The proved outliers in the window that begins at [start]. *)
  Definition proved_from (start : nat) := filter (fun j => (start <=? j) && (j <? start + window St)) proved_outliers.

  (** What the budget leaves for the samples from [first] to [final], which fit in a window. Of the windows around them,
      one that has the most proved outliers begins at [first] or at such an outlier. *)
  Definition room (first final : nat) :=
    let starts := first :: filter (fun j => (final <? j + window St) && (j <? first)) proved_outliers in
    most_outliers St - list_max (map (fun start => length (proved_from start)) starts).

  (** The samples are taken from the first on, in the longest runs that fit in a window. *)
  Fixpoint most_in_runs (runs : nat) (samples : list nat) : nat :=
    match runs, samples with
    | S runs, any :: _ =>
        let first := fold_right Nat.min any samples in
        let in_run j := j <? first + window St in
        room first (list_max (filter in_run samples)) + most_in_runs runs (filter (fun j => negb (in_run j)) samples)
    | _, _ => length samples
    end.

  (** A bound on the outliers among samples that are not proved to be any. *)
  Definition most_among (samples : list nat) := most_in_runs (length samples) samples.

  (** The proved outliers leave no room for sample k to be one. *)
  Definition is_sure (k : nat) := negb (listed k proved_outliers) && (most_among [k] =? 0).

  Definition has_a_clean_one (groups : list (list nat)) :=
    let samples := concat groups in
    disjoint groups && forallb (fun j => negb (listed j proved_outliers)) samples && (most_among samples <? length groups).
End Rules.

(** * Lists of steps *)

(** [listed] decides whether a step is in a list. *)
Lemma listed_spec j l : listed j l = true <-> In j l.
Proof.
  unfold listed; rewrite existsb_exists; split.
  - now intros (i & Listed & ->%Nat.eqb_eq).
  - intro Listed; exists j; now rewrite Nat.eqb_refl.
Qed.

(** So it does if it says no. *)
Lemma not_listed j l : negb (listed j l) = true -> ~ In j l.
Proof. now intros Absent Listed%listed_spec; rewrite Listed in Absent. Qed.

(** Two lists without repeats, and with nothing in common, make one without repeats. *)
Lemma NoDup_both (a b : list nat) : NoDup a -> NoDup b -> (forall j, In j a -> ~ In j b) -> NoDup (a ++ b).
Proof.
  intros OnceInA OnceInB; induction OnceInA as [|j a New _ IH]; intro Apart; [exact OnceInB|].
  cbn [app]; constructor.
  - intros [InA|InB]%in_app_iff; [easy|].
    apply (Apart j); [now left|exact InB].
  - apply IH; intros i InA.
    apply Apart; now right.
Qed.

(** Each entry passes a test or fails it. *)
Lemma length_by_test (test : nat -> bool) l : length l = length (filter test l) + length (filter (fun j => negb (test j)) l).
Proof.
  induction l as [|j l IH]; [easy|].
  simpl; destruct (test j); simpl; lia.
Qed.

(** No entry is below the least. *)
Lemma least_is_below any l j : In j l -> fold_right Nat.min any l <= j.
Proof.
  induction l as [|i l IH]; [easy|].
  intros [->|Later%IH]; simpl; lia.
Qed.

(** No entry is above the largest. *)
Lemma largest_is_above l j : In j l -> j <= list_max l.
Proof.
  revert j; apply Forall_forall.
  now apply list_max_le.
Qed.

Section Soundness.
  Variables (St : statement) (log : list sample) (r : region) (T : trajectory) (last : nat).
  Hypothesis Admissible : admissible St log r T last.

  (** Only the samples up to [last] count against the budget, and only those are used. *)
  Definition spoiled (j : nat) := outlier St log T j /\ j <= last.
  Definition clean (group : list nat) := forall j s, In j group -> j <= last -> nth_error log j = Some s -> explains St T s j.
  Definition are_outliers (steps : list nat) := NoDup steps /\ forall j, In j steps -> spoiled j.

  (** A group is clean, or has an outlier. *)
  Lemma clean_or_spoiled group : clean group \/ exists j, In j group /\ spoiled j.
  Proof.
    induction group as [|k group [Clean|(j & Listed & Spoiled)]].
    - now left.
    - assert (Newest : clean [k] \/ spoiled k).
      { destruct (le_lt_dec k last) as [Time|Late]; [|left; intros j s [<-|[]] Time; lia].
        destruct (nth_error log k) as [s|] eqn:Sample; [|left; intros j s [<-|[]] _ Own; congruence].
        destruct (explains_decidable St T s k) as [Explains|Unexplained].
        - left; intros j own [<-|[]] _ Own; now replace own with s by congruence.
        - right; split; [now exists s|exact Time]. }
      destruct Newest as [Good|Bad].
      + left; intros j s [<-|Later]; [apply Good; now left|now apply Clean].
      + right; exists k; split; [now left|exact Bad].
    - right; exists j; split; [now right|exact Spoiled].
  Qed.

  (** The budget holds in every window, even in one that ends after the last sample. *)
  Lemma few_in_a_window start steps : NoDup steps -> (forall j, In j steps -> spoiled j /\ start <= j < start + window St) ->
    length steps <= most_outliers St.
  Proof.
    intros Distinct InWindow.
    apply (few_outliers _ _ _ _ _ Admissible (Nat.min last (start + window St - 1))); [lia|exact Distinct|].
    intros j [[Outlier Time] Range]%InWindow.
    split; [exact Outlier|lia].
  Qed.

  Variable proved_outliers : list nat.
  Hypothesis Proved : are_outliers proved_outliers.

  (** Outliers beyond the proved ones, each of which has the property P. *)
  Definition further_outliers (P : nat -> Prop) (steps : list nat) :=
    NoDup steps /\ forall j, In j steps -> spoiled j /\ ~ In j proved_outliers /\ P j.

  (** They share a window's budget with the proved ones. *)
  Lemma budget_is_shared start steps : further_outliers (fun j => start <= j < start + window St) steps ->
    length steps + length (proved_from St proved_outliers start) <= most_outliers St.
  Proof.
    intros [Distinct Further]; destruct Proved as [ProvedOnce AreSpoiled].
    rewrite <- app_length; apply (few_in_a_window start).
    - apply NoDup_both; [exact Distinct|now apply NoDup_filter|].
      now intros j (_ & New & _)%Further [Old _]%filter_In.
    - intros j [New|Old]%in_app_iff.
      + now apply Further in New.
      + apply filter_In in Old as [Spoiled%AreSpoiled [From%Nat.leb_le Until%Nat.ltb_lt]%andb_prop].
        easy.
  Qed.

  (** A run has no more of them than there is room for. *)
  Lemma room_sound first final steps : further_outliers (fun j => first <= j <= final /\ j < first + window St) steps ->
    length steps <= room St proved_outliers first final.
  Proof.
    intros [Distinct Further]; unfold room; set (starts := first :: _).
    assert (Each : forall start, In start starts -> length steps + length (proved_from St proved_outliers start) <= most_outliers St).
    { intros start Start; apply budget_is_shared; split; [exact Distinct|].
      intros j (Spoiled & New & Range)%Further; do 2 (split; [assumption|]).
      destruct Start as [<-|[_ [Reaches%Nat.ltb_lt Before%Nat.ltb_lt]%andb_prop]%filter_In]; lia. }
    pose proof (Each first (or_introl eq_refl)) as AtFirst.
    enough (list_max (map (fun start => length (proved_from St proved_outliers start)) starts) <= most_outliers St - length steps) by lia.
    apply list_max_le, Forall_map, Forall_forall.
    intros start Shared%Each; lia.
  Qed.

  (** The runs together have no more than the sum of that. *)
  Lemma most_in_runs_sound runs : forall samples steps, further_outliers (fun j => In j samples) steps ->
    length steps <= most_in_runs St proved_outliers runs samples.
  Proof.
    assert (Plainly : forall samples steps, further_outliers (fun j => In j samples) steps -> length steps <= length samples).
    { intros samples steps [Distinct Further]; apply (NoDup_incl_length Distinct).
      now intros j Listed%Further. }
    induction runs as [|runs IH]; [exact Plainly|].
    intros [|any others] steps; [apply Plainly|].
    intros [Distinct Further]; cbn [most_in_runs].
    set (samples := any :: others) in *; set (first := fold_right Nat.min any samples).
    rewrite (length_by_test (fun j => j <? first + window St) steps); apply Nat.add_le_mono.
    - apply room_sound; split; [now apply NoDup_filter|].
      intros j [(Spoiled & New & Listed)%Further InRun]%filter_In; do 2 (split; [assumption|]).
      split; [split|now apply Nat.ltb_lt].
      + now apply least_is_below.
      + now apply largest_is_above, filter_In.
    - apply IH; split; [now apply NoDup_filter|].
      intros j [(Spoiled & New & Listed)%Further Later]%filter_In; do 2 (split; [assumption|]).
      now apply filter_In.
  Qed.

  (** If none of some disjoint groups is clean, they hold as many outliers as there are groups. *)
  Lemma one_from_each groups : disjoint groups = true ->
    (exists group, In group groups /\ clean group) \/
    exists steps, length steps = length groups /\ are_outliers steps /\ incl steps (concat groups).
  Proof.
    induction groups as [|group others IH].
    { right; exists []; repeat split; (easy || constructor). }
    intros [Apart Disjoint]%andb_prop; rewrite forallb_forall in Apart.
    destruct (clean_or_spoiled group) as [Clean|(j & InGroup & Spoiled)].
    { left; exists group; split; [now left|exact Clean]. }
    destruct (IH Disjoint) as [(other & Listed & Clean)|(steps & Count & [Distinct AreSpoiled] & InOthers)].
    { left; exists other; split; [now right|exact Clean]. }
    right; exists (j :: steps); split; [simpl; congruence|]; split; [split|].
    - constructor; [|exact Distinct].
      intros Twice%InOthers; exact (not_listed _ _ (Apart _ InGroup) Twice).
    - intros i [<-|Later]; auto.
    - intros i [<-|Later%InOthers]; apply in_app_iff; auto.
  Qed.

  (** The pigeonhole principle: one group has no outlier. *)
  Theorem has_a_clean_one_sound groups : has_a_clean_one St proved_outliers groups = true -> exists group, In group groups /\ clean group.
  Proof.
    intros [[Disjoint Unproved]%andb_prop Outnumber%Nat.ltb_lt]%andb_prop; rewrite forallb_forall in Unproved.
    destruct (one_from_each _ Disjoint) as [Clean|(steps & Count & [Distinct AreSpoiled] & InGroups)]; [exact Clean|].
    enough (length steps <= most_among St proved_outliers (concat groups)) by lia.
    apply most_in_runs_sound; split; [exact Distinct|].
    intros j Listed; split; [now apply AreSpoiled|].
    apply InGroups in Listed; split; [now apply not_listed, Unproved|exact Listed].
  Qed.

  (** A sure sample is a group that is clean by itself. *)
  Theorem is_sure_sound k : is_sure St proved_outliers k = true -> clean [k].
  Proof.
    intros [Unproved NoRoom%Nat.eqb_eq]%andb_prop.
    destruct (has_a_clean_one_sound [[k]]) as (group & [<-|[]] & Clean); [|exact Clean].
    unfold has_a_clean_one; cbn [concat app forallb].
    now rewrite Unproved, NoRoom.
  Qed.
End Soundness.
