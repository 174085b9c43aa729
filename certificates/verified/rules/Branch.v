(** The rule [branch]: at any step, c·x <= b or -c·x <= -b. *)

From Svo Require Export Frames.

(** -c·x <= -b, for the row c·x <= b. *)
Definition opposite_row (row : list number * number) := (scaled (neg one) (fst row), neg (snd row)).

(** The row can be cited, but does not count toward the box. *)
Definition suppose (f : frame) (row : list number * number) :=
  {| facts := facts f; count := count f; supposed := supposed f ++ [row]; stated := stated f;
     known := known f; given := given f |}.

(** The frames, with the row assumed so many steps before the newest. *)
Fixpoint supposing (fs : list frame) (ago : nat) (row : list number * number) : option (list frame) :=
  match fs, ago with
  | [], _ => None
  | f :: older, O => Some (suppose f row :: older)
  | f :: older, S ago => do older <- supposing older ago row; Some (f :: older)
  end.

(** A frame stays true if the row is. *)
Lemma suppose_holds f row x : holds f x -> dot (fst row) x <= value (snd row) -> holds (suppose f row) x.
Proof.
  intros [[Facts Supposed] Rest] Row.
  split; [|exact Rest].
  split; [exact Facts|].
  apply Forall_app; auto.
Qed.

(** So do all the frames, if the row is true at its step. *)
Lemma supposing_valid log x row ago : forall fs k gs, valid log x fs k -> supposing fs ago row = Some gs ->
  dot (fst row) (x (k - ago)%nat) <= value (snd row) -> valid log x gs k.
Proof.
  induction ago as [|ago IH]; intros [|f older] k gs Valid Supposing Row; try easy; cbn [supposing] in Supposing.
  - injection Supposing as <-.
    rewrite Nat.sub_0_r in Row.
    apply (valid_replace _ _ f); [exact Valid|reflexivity|].
    exact (suppose_holds _ _ _ (valid_head _ _ _ _ _ Valid) Row).
  - destruct (supposing older ago row) as [changed|] eqn:Older; [|easy].
    injection Supposing as <-.
    inversion Valid as [|? ? ? j s Holds Leads Sample Applied Before]; subst; [now destruct ago|].
    specialize (IH _ _ _ Before Older Row).
    destruct changed; [easy|].
    now apply valid_newer with (s := s).
Qed.

(** One of the two cases is true. *)
Theorem branch_sound log x fs k ago row below above : valid log x fs k ->
  supposing fs ago row = Some below -> supposing fs ago (opposite_row row) = Some above ->
  valid log x below k \/ valid log x above k.
Proof.
  intros Valid Below Above.
  destruct (Rle_dec (dot (fst row) (x (k - ago)%nat)) (snd row)) as [Holds|Fails].
  - left; exact (supposing_valid _ _ _ _ _ _ _ Valid Below Holds).
  - right; apply (supposing_valid _ _ _ _ _ _ _ Valid Above).
    cbn [opposite_row fst snd]; reals; lra.
Qed.
