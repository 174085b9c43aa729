(** A fault has set in by the very sample at which its earlier region is discarded, and not only before the next one. *)

From Coq Require Import Classical_Prop.
From Svo Require Export Onset.

(** The same trajectory up to the sample [onset T], with a fault that sets in at the next sample. *)
Definition postponed (T : trajectory) : trajectory :=
  {| state := state T; onset := S (onset T); at_onset := parameters T (onset T);
     parameters := fun j => if (j <=? onset T)%nat then at_sample T j else parameters T (onset T) |}.

(** Before the onset, a sample is taken with its step's parameters. *)
Lemma at_earlier_sample T j : (j < onset T)%nat -> at_sample T j = parameters T j.
Proof.
  intro Before; unfold at_sample.
  destruct (Nat.eqb_spec j (onset T)); [lia|reflexivity].
Qed.

(** Up to the onset, the postponed trajectory has the parameters with which the samples were taken. *)
Lemma postponed_early T j : (j <= onset T)%nat -> parameters (postponed T) j = at_sample T j.
Proof. intros Early%Nat.leb_le; cbn [postponed parameters]; now rewrite Early. Qed.

(** After it, it has the fault's. *)
Lemma postponed_late T j : (onset T < j)%nat -> parameters (postponed T) j = parameters T (onset T).
Proof. intros Late%Nat.leb_gt; cbn [postponed parameters]; now rewrite Late. Qed.

(** So it takes those samples alike. *)
Lemma postponed_sample T j : (j <= onset T)%nat -> at_sample (postponed T) j = at_sample T j.
Proof.
  intro Early.
  rewrite at_earlier_sample by (cbn [postponed onset]; lia).
  now apply postponed_early.
Qed.

(** If the sample [onset T] is taken before the fault sets in, then the fault could as well come later. *)
Lemma postponed_is_admissible St log r T last : admissible St log r T last -> (onset T <= last)%nat ->
  at_onset T <> parameters T (onset T) -> admissible St log r (postponed T) (onset T).
Proof.
  intros [Starts InRange Earlier AtOnset Keeps KeepsEarlier Follows Constraints Few] Time Differs.
  assert (AtOnce : at_onset (postponed T) = parameters (postponed T) (S (onset T))).
  { now rewrite postponed_late by lia. }
  constructor; change (onset (postponed T)) with (S (onset T)); change (state (postponed T)) with (state T).
  - exact Starts.
  - intros j Late.
    rewrite postponed_late by lia.
    now apply InRange.
  - intros j Early.
    rewrite postponed_early by lia; unfold at_sample.
    destruct (Nat.eqb_spec j (onset T)); [|apply Earlier; lia].
    destruct AtOnset as [Same|[_ Within]]; [contradiction|exact Within].
  - now left.
  - intros Constant j NotOnset i.
    destruct (le_lt_dec (onset T) j) as [Late|Early]; [now rewrite !postponed_late by lia|].
    rewrite !postponed_early, (at_earlier_sample T j) by lia; unfold at_sample.
    destruct (Nat.eqb_spec (S j) (onset T)) as [Next|NotNext]; [|now apply Keeps].
    destruct (KeepsEarlier Constant j Next) as [Same|Kept]; [contradiction|apply Kept].
  - now left.
  - intros j s Before Sample.
    specialize (Follows j s ltac:(lia) Sample); unfold moves in *.
    rewrite postponed_sample, postponed_early by lia.
    rewrite at_earlier_sample in * by lia.
    exact Follows.
  - intros j Before; apply Constraints; lia.
  - intros j some Before Distinct Outliers.
    apply (Few j); [lia|exact Distinct|].
    intros i ((s & Sample & Unexplained) & Window)%Outliers.
    split; [|exact Window].
    exists s; split; [exact Sample|].
    unfold explains, output in *.
    now rewrite postponed_sample in Unexplained by lia.
Qed.

(** If the earlier region has no trajectory that reaches sample k, then that sample is taken with the fault's
    parameters. *)
Theorem set_in_by_sample St log fault healthy b T last k :
  admissible St log fault T last -> earlier fault = Some b -> contained b (range healthy) = true ->
  earlier healthy = None -> (k <= last)%nat -> (forall U, ~ admissible St log healthy U k) ->
  (onset T <= k)%nat /\ at_sample T k = parameters T k.
Proof.
  intros Fits Fault Contained NoFault Time Discarded.
  assert (SetIn : forall own final, admissible St log fault own final -> (k <= final)%nat -> (onset own <= k)%nat).
  { intros own final OwnFits OwnTime.
    destruct (le_lt_dec (onset own) k) as [Early|Late]; [exact Early|].
    destruct (before_onset _ _ _ _ _ _ _ k OwnFits Fault Contained NoFault OwnTime Late) as (U & Healthy).
    destruct (Discarded U Healthy). }
  split; [exact (SetIn T last Fits Time)|]; unfold at_sample.
  destruct (Nat.eqb_spec k (onset T)) as [AtOnset|]; [|reflexivity].
  apply NNPP; intro Differs.
  rewrite AtOnset in Differs, Time.
  pose proof (SetIn _ _ (postponed_is_admissible _ _ _ _ _ Fits Time Differs) ltac:(lia)) as Impossible.
  cbn [postponed onset] in Impossible; lia.
Qed.
