(** Verdicts on sets that another program computed. *)

From Svo Require Export Logs Ellipsoid Tracks.

(** Before the measurement, [unmeasured_facts] has a list for each branch of each case of each cell.
    A witness breaks the row with the given number, or with none it is outside the ellipsoid. *)
Record audit_record := {
  judged : judgement; unmeasured_facts : list (list claim);
  inscribed : option (rows * list cover_entry); escape : option (witness * option nat) }.

(** * The step without its measurement *)

(** The newest frame of a branch, with its facts. *)
Definition branch_frame St r m (start : box * option enclosure * (case * bool)) (facts : list claim) : option frame :=
  let '(b, E, (c, blind)) := start in
  do (f, older) <- opened St r m b E c blind;
  establish (if previous m then f else assume f (rev (stated (first_frame m)))) older facts.

(** Each branch of a cell, with the box and the enclosure by which it moves. *)
Definition cell_branches St m (c : cell) (record : cell_record) :=
  map (pair (extent c, newer (own_enclosure record) (sampled c))) (flat_map (branches St m) (cases c)).

(** A step, as an audit sees it: its sample and its record, and the region's track before and after it. *)
Record passage := { its_sample : sample; its_record : step_record; old_track : track; next_track : track }.

(** It has no a-priori bound, which may rest on the measurement. *)
Definition unmeasured_moment (start : frame) (memory : nat) (p : passage) :=
  {| now := steps (old_track p); current := unmeasured (its_sample p); previous := last_sample (old_track p);
     first_frame := start; memory := memory; a_priori_now := None; earlier_ended := false;
     earlier_enclosure := earlier_model (next_track p); onset_enclosure := switching_model (next_track p) |}.

(** Frames of which one holds of each admissible state at a stage. *)
Definition frames_at (St : statement) (start : frame) (memory : nat) (p : passage) (a : audit_record) : option (list frame) :=
  match audited_stage (judged a) with
  | AfterMeasurement => map_all (fun c => hd_error (frames c)) (cases_of (next_track p))
  | BeforeMeasurement =>
      let m := unmeasured_moment start memory p in
      do parts <- divided_cells St (its_record p) (old_track p);
      do each <- zip_all (fun c record => Some (cell_branches St m c record)) parts (cell_records (its_record p));
      zip_all (branch_frame St (followed (old_track p)) m) (concat each) (unmeasured_facts a)
  end.

(** * The verdicts *)

(** In each frame that has no contradiction, the set's rows are facts, and so are rows within its ellipsoid. *)
Definition shows_sound (fs : list frame) (a : audit_record) : bool :=
  let possible := filter (fun f => negb (contradicted f)) fs in
  let are_facts H := forallb (fun f => proves f H) possible in
  are_facts (audited_rows (judged a)) &&
  match possible, audited_ellipsoid (judged a), inscribed a with
  | [], _, _ | _, None, _ => true
  | _, Some E, Some (H, cover) => if holds_polytope E H cover then are_facts H else false
  | _, Some _, None => false
  end.

(** Whether each state within the radii of x is outside an ellipsoid. On each of its axes, it is at least so far out. *)
Definition leaves_out (E : ellipsoid) (x radii : list number) : bool :=
  match axes_of E with
  | Some A =>
      let least row := max zero (sub (abs (sub (inner row x) (inner row (center E)))) (row_spread row radii)) in
      negb (leb (inner (curvatures A) (map (fun row => mul (least row) (least row)) (to_axes A))) one)
  | None => false
  end.

(** Whether each breaks that row, or else is outside the ellipsoid. *)
Definition is_outside (J : judgement) (which : option nat) (x radii : list number) : bool :=
  match which, audited_ellipsoid J with
  | Some i, _ =>
      match nth_error (audited_rows J) i with
      | Some (c, b) => negb (leb (sub (inner c x) (row_spread c radii)) b)
      | None => false
      end
  | None, Some E => leaves_out E x radii
  | None, None => false
  end.

(** [so_far] has the samples up to the audited step. *)
Definition shows_unsound (St : statement) (r : region) (so_far : list sample) (a : audit_record) : bool :=
  let k := audited_step (judged a) in
  let log := log_at (audited_stage (judged a)) k so_far in
  match escape a with
  | Some (w, which) =>
      (length log =? S k)%nat &&
      match witness_end St r log w with Some (x, radii) => is_outside (judged a) which x radii | None => false end
  | None => false
  end.

(** [kept] has the samples so far, newest first, unless they are too many. The facts are checked whatever the verdict is. *)
Definition judges (St : statement) (start : frame) (memory : nat) (kept : option (list sample)) (p : passage) (a : audit_record) : bool :=
  (audited_step (judged a) =? steps (old_track p))%nat &&
  match frames_at St start memory p a, found (judged a), kept with
  | Some fs, IsSound, _ => shows_sound fs a
  | Some _, IsUnsound, Some all => shows_unsound St (followed (old_track p)) (rev all) a
  | Some _, IsUndecided, _ => true
  | _, _, _ => false
  end.

(** A state of which one of the frames holds is in the set. *)
Lemma shows_sound_sound fs a f x : shows_sound fs a = true -> In f fs -> holds f x -> in_audited (judged a) x.
Proof.
  unfold shows_sound; set (possible := filter _ fs); intros [Rows Curved]%andb_prop Listed Holds.
  assert (Possible : In f possible).
  { apply filter_In; now rewrite (contradicted_sound _ _ Holds). }
  assert (Facts : forall H, forallb (fun f => proves f H) possible = true -> satisfies H x).
  { intros H All; rewrite forallb_forall in All.
    exact (proves_sound _ _ _ Holds (All _ Possible)). }
  split; [exact (Facts _ Rows)|].
  intros E Has; rewrite Has in Curved.
  destruct possible; [easy|].
  destruct (inscribed a) as [[H cover]|]; [|easy].
  destruct holds_polytope as [[]|] eqn:Inside; [|easy].
  exact (holds_polytope_sound _ _ _ _ Inside (Facts _ Curved)).
Qed.

(** A sum with weights that are not negative grows with its terms. *)
Lemma dot_grows c : forallb (leb zero) c = true -> forall x y, (forall i, x i <= y i) -> dot c x <= dot c y.
Proof.
  induction c as [|a c IH]; cbn [forallb dot]; intros Signs x y Order; [lra|].
  apply andb_prop in Signs as [Sign%leb_true Others]; rewrite value_zero in Sign.
  apply Rplus_le_compat; [now apply Rmult_le_compat_l|apply (IH Others); intro i; apply Order].
Qed.

(** So the sum of squares is no less than that of those least values. *)
Lemma leaves_out_sound E middle radii x : leaves_out E middle radii = true -> is_around middle radii x -> ~ in_ellipsoid E x.
Proof.
  unfold leaves_out; intros Outside Around Inside.
  destruct (axes_of E) as [A|] eqn:Axes; [|discriminate].
  destruct (axes_of_sound _ _ Axes) as [Signs Squares]; apply Squares in Inside.
  apply negb_true_iff, leb_false in Outside; rewrite value_one, value_inner in Outside.
  apply (Rlt_not_le _ _ Outside); eapply Rle_trans; [|exact Inside].
  apply (dot_grows _ Signs); intro i; unfold vector_of, on_axes, times; rewrite nth_error_map.
  destruct (nth_error (to_axes A) i) as [row|] eqn:Row; cbn [option_map]; [|apply Rle_0_sqr].
  rewrite (nth_error_nth _ _ _ Row), dot_displacement, value_mul, value_max, value_zero, value_sub, value_abs, value_sub.
  pose proof (row_spread_sound row _ _ _ Around) as Spread; rewrite (value_inner row middle).
  unfold Rmax, Rabs; destruct Rcase_abs, Rle_dec; try (rewrite Rmult_0_l; apply Rle_0_sqr); nra.
Qed.

(** A point that breaks a row, or is outside the ellipsoid, is not in the set. *)
Lemma is_outside_sound J which middle radii x : is_outside J which middle radii = true -> is_around middle radii x ->
  ~ in_audited J x.
Proof.
  unfold is_outside; intros Outside Around [Rows Curved].
  destruct which as [i|].
  - destruct nth_error as [[c b]|] eqn:Row; [|easy].
    unfold satisfies in Rows; rewrite Forall_forall in Rows.
    apply nth_error_In, Rows in Row.
    apply negb_true_iff in Outside.
    pose proof (row_spread_sound c _ _ _ Around) as Spread.
    cbn [fst snd] in Row; reals; lra.
  - destruct (audited_ellipsoid J) as [E|]; [|easy].
    exact (leaves_out_sound _ _ _ _ Outside Around (Curved _ eq_refl)).
Qed.

(** The witness is admissible, whatever samples follow, and ends outside the set. *)
Lemma shows_unsound_sound St r so_far later a (J := judged a) : shows_unsound St r so_far a = true ->
  exists T, admissible St (log_at (audited_stage J) (audited_step J) (so_far ++ later)) r T (audited_step J) /\
            ~ in_audited J (state T (audited_step J)).
Proof.
  unfold shows_unsound; fold J; intro Shows.
  destruct (escape a) as [[w which]|]; [|easy].
  apply andb_prop in Shows as [Length%Nat.eqb_eq Outside].
  destruct witness_end as [[middle radii]|] eqn:Witness; [|discriminate].
  destruct (log_at_app (audited_stage J) so_far later (audited_step J)) as (rest & ->).
  apply (witness_admissible _ _ _ _ rest) in Witness as (T & Admissible & Around & _).
  rewrite Length in Admissible, Around.
  exists T; split; [exact Admissible|].
  exact (is_outside_sound _ _ _ _ _ Outside Around).
Qed.

Section Soundness.
  Variables (St : statement) (start : frame) (memory : nat) (log : list sample).
  Hypothesis Start : forall x, starts_in (initial St) x -> holds start x.

  (** A track rests only on the samples that it has taken. *)
  Definition tracks_alike (t : track) := forall other, alike (steps t) log other -> tracks St start other t.

  Variable p : passage.
  Let k := steps (old_track p).
  Let r := followed (old_track p).
  Hypothesis Old : tracks_alike (old_track p).
  Hypothesis New : tracks St start log (next_track p).
  Hypothesis SameRegion : followed (next_track p) = r.
  Hypothesis OneStep : steps (next_track p) = S k.
  Hypothesis Sample : nth_error log k = Some (its_sample p).
  Hypothesis Mentions : forall E, In E (cells_mention (its_record p)) -> trusted St E.

  (** The moment without the measurement is true of each trajectory that is admissible before it. *)
  Lemma unmeasured_moment_true T : admissible St (unmeasured_at k log) r T k ->
    true_moment St (unmeasured_at k log) T k (unmeasured_moment start memory p).
  Proof.
    intro Admissible.
    destruct (Old _ (log_at_alike BeforeMeasurement log k)) as (_ & _ & _ & Previous & _).
    destruct New as (_ & Earlier & Switching & _).
    constructor; cbn [unmeasured_moment now current previous first_frame a_priori_now earlier_enclosure onset_enclosure earlier_ended].
    - apply le_n.
    - exact (unmeasured_at_nth _ _ _ Sample).
    - exact Previous.
    - apply Start, Admissible.
    - discriminate.
    - exact Earlier.
    - exact Switching.
    - discriminate.
  Qed.

  (** One of the frames holds of each state that is admissible at the stage. *)
  Lemma frames_at_sound a fs T : frames_at St start memory p a = Some fs ->
    admissible St (log_at (audited_stage (judged a)) k log) r T k -> exists f, In f fs /\ holds f (state T k).
  Proof.
    unfold frames_at; intros Frames Admissible.
    destruct (audited_stage (judged a)); cbn [log_at] in Admissible.
    - pose proof (unmeasured_moment_true _ Admissible) as Moment.
      set (m := unmeasured_moment start memory p) in *.
      destruct divided_cells as [parts|] eqn:Parts; [|easy].
      destruct (zip_all _ parts _) as [each|] eqn:Each; [|easy].
      (* A cell has the trajectory, and so has one of its parts, and a branch of that. *)
      destruct (Old _ (log_at_alike BeforeMeasurement log k)) as (_ & _ & _ & _ & Dynamic).
      destruct (Dynamic T k Admissible (Nat.le_succ_diag_r _)) as ([(whole & InCells & Owns) _] & _).
      destruct (divided_cells_sound _ _ _ _ _ _ _ _ _ Admissible Parts Mentions InCells Owns)
        as (c & InParts & Stays & _ & Trusted & d & InCases & Label & Valid).
      destruct (zip_all_in _ _ _ _ _ Each InParts) as (record & own & [= <-] & InRecords & InEach).
      destruct (branches_sound _ _ _ _ _ Admissible m d Moment Label) as (e & blind & Branch & SameFrames & Labelled & Explains).
      set (E := newer (own_enclosure record) (sampled c)).
      assert (Listed : In (extent c, E, (e, blind)) (concat each)).
      { apply in_concat; eexists; split; [exact InEach|].
        apply in_map, in_flat_map; eauto. }
      assert (Enclosed : trusted St E).
      { apply trusted_newer; [|exact Trusted].
        apply Mentions, in_app_iff; left.
        apply in_flat_map; exists record; split; [exact InRecords|now left]. }
      (* That branch's frame is true. *)
      destruct (zip_all_in _ _ _ _ _ Frames Listed) as (facts & g & Established & _ & InFrames).
      exists g; split; [exact InFrames|].
      unfold branch_frame in Established.
      destruct opened as [[f older]|] eqn:Opened; [|easy].
      rewrite <- SameFrames in Valid.
      apply (opened_sound _ _ _ _ _ Admissible _ _ Stays Enclosed _ _ _ _ _ Moment Labelled Valid Explains) in Opened.
      apply (with_start_valid _ _ _ _ _ _ _ Moment) in Opened.
      exact (valid_head _ _ _ _ _ (establish_sound _ _ _ _ _ _ _ Opened Established)).
    - destruct New as (_ & _ & _ & _ & Dynamic).
      rewrite SameRegion, OneStep in Dynamic.
      destruct (Dynamic T k Admissible (le_n _)) as ([(c & InCells & _ & _ & _ & d & InCases & _ & Valid) _] & _).
      destruct (map_all_in _ _ _ d Frames) as (f & Newest & InFrames); [apply in_flat_map; eauto|].
      exists f; split; [exact InFrames|].
      specialize (Valid _ eq_refl).
      destruct (frames d); [easy|].
      injection Newest as ->.
      exact (valid_head _ _ _ _ _ Valid).
  Qed.

  (** A verdict that is accepted is right. *)
  Theorem judges_sound kept a : judges St start memory kept p a = true ->
    (forall all, kept = Some all -> exists later, log = rev all ++ later) -> is_right St log r (judged a).
  Proof.
    intros [Step%Nat.eqb_eq Shows]%andb_prop Kept; unfold is_right.
    destruct frames_at as [fs|] eqn:Frames; [|easy].
    destruct (found (judged a)).
    - rewrite Step; intros T Admissible.
      destruct (frames_at_sound _ _ _ Frames Admissible) as (f & Listed & Holds).
      exact (shows_sound_sound _ _ _ _ Shows Listed Holds).
    - destruct kept as [all|]; [|easy].
      destruct (Kept _ eq_refl) as (later & ->).
      exact (shows_unsound_sound _ _ _ _ _ Shows).
    - exact I.
  Qed.
End Soundness.
