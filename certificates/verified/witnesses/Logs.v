(** Logs that begin with the same samples. *)

From Svo Require Export Numbers.

Definition alike (n : nat) (log other : list sample) := forall j, (j < n)%nat -> nth_error other j = nth_error log j.

(** Leaving out a measurement changes no sample before it. *)
Lemma log_at_alike when log : forall k, alike k log (log_at when k log).
Proof.
  destruct when; [|easy]; cbn [log_at].
  induction log as [|s log IH]; intros [|k] [|j] Earlier; try easy.
  apply IH; lia.
Qed.

(** It changes that sample. *)
Lemma unmeasured_at_nth log : forall k s, nth_error log k = Some s -> nth_error (unmeasured_at k log) k = Some (unmeasured s).
Proof.
  induction log as [|first log IH]; intros [|k] s Sample; try easy.
  - now injection Sample as ->.
  - now apply IH.
Qed.

(** The beginning of a log is still its beginning afterwards. *)
Lemma log_at_app when log later : forall k, exists rest, log_at when k (log ++ later) = log_at when k log ++ rest.
Proof.
  destruct when; cbn [log_at]; [|eauto].
  induction log as [|s log IH]; intro k.
  - eexists; now destruct k.
  - destruct k as [|k]; [now exists later|].
    destruct (IH k) as (rest & Same).
    exists rest; cbn; now rewrite Same.
Qed.

(** Whether a trajectory is admissible up to step k does not depend on the samples after k. *)
Theorem admissible_earlier St log other r T last k :
  admissible St other r T last -> (k <= last)%nat -> alike (S k) log other -> admissible St log r T k.
Proof.
  intros [Starts InRange InEarlier AtOnset Keeps KeepsEarlier Follows Constraints Few] Time Alike.
  constructor; try assumption.
  - intros j s Before Sample.
    unfold moves; rewrite <- Alike by lia.
    apply Follows; [lia|].
    rewrite Alike by lia; exact Sample.
  - intros j Before; apply Constraints; lia.
  - intros j some Before Distinct Outliers.
    apply (Few j); [lia|exact Distinct|].
    intros i ((s & Sample & Unexplained) & Window)%Outliers.
    split; [|exact Window].
    exists s; rewrite Alike by lia; now split.
Qed.
